/** Runs an entry point to its end, and turns that end into an outcome. */

import type { Start, TestInfo } from '../../bundle/bundle.ts'
import { BundleError } from '../../bundle/error.ts'
import { findLeaks } from '../checks/leaks.ts'
import { countOf, Finding, type FindingFacts, ProcessExit } from '../finding.ts'
import { entryState } from '../foreign/harness.ts'
import type { Allocation } from '../memory/allocation.ts'
import { historyOf } from '../memory/faults.ts'
import { closeSystem, startSystem } from '../os/index.ts'
import type { Leak, Outcome } from '../outcome.ts'
import { stackOverflow } from '../threads/shadow-stack.ts'
import type { Run } from './run.ts'
import { runProcess } from './start-up.ts'

interface End {
  readonly outcome: Outcome
  /** The allocations whose history would explain the outcome. */
  readonly watch: readonly number[]
  readonly bytes?: FindingFacts['bytes']
}

export interface Verdict extends End {
  /** How many had run. Optimised code may not have paid for its last few. */
  readonly steps: number
  /** Of a repeat: the steps that the interpreter must run for the outcome to be exact. */
  readonly unplaced: readonly number[]
}

export function runToVerdict(run: Run, start: Start, test: TestInfo | null): Verdict {
  const end = runToEnd(run, start, test)
  const steps = run.steps.total
  run.stacks?.consultEnd(run.threads.current, steps)
  return { ...end, steps, unplaced: run.stacks?.unplaced ?? [] }
}

function runToEnd(run: Run, start: Start, test: TestInfo | null): End {
  try {
    return findVerdict(run, start, test)
  } catch (error) {
    // Describing a stack can fail too, since kept code works its positions out only then.
    if (error instanceof BundleError) throw error
    return faultVerdict(error, [])
  }
}

function findVerdict(run: Run, start: Start, test: TestInfo | null): End {
  try {
    startSystem(run)
    run.state(entryState).test = test
    if (test !== null) run.threads.runNextSpawnInline(test.name)
    const exitCode = run.threads.runMain(runProcess(run, start))
    const outcome = ordinaryEnd(run, exitCode)
    // A test that fails half-way often skips its clean-up. The failure is then the news, and not the leak.
    const hasFailed = test !== null && outcome.outcome === 'panic' && test.shouldPanic === null
    return (hasFailed ? null : leakVerdict(run)) ?? { outcome, watch: [] }
  } catch (error) {
    if (error instanceof ProcessExit) return { outcome: ordinaryEnd(run, error.code), watch: [] }
    if (error instanceof BundleError) throw error
    if (error instanceof Finding) return findingVerdict(run, error)
    if (isStackOverflow(error)) return findingVerdict(run, stackOverflow())
    return faultVerdict(error, run.describeStack(run.captureStack()))
  } finally {
    closeSystem(run)
  }
}

function faultVerdict(error: unknown, frames: Outcome['frames']): End {
  const message = `a fault in tsmiri: ${error instanceof Error ? error.message : String(error)}`
  const details = error instanceof Error && error.stack ? [error.stack] : []
  return { outcome: { outcome: 'internal', message, frames, details }, watch: [] }
}

function isStackOverflow(error: unknown): boolean {
  return error instanceof Error && /call stack size|too much recursion/i.test(error.message)
}

function ordinaryEnd(run: Run, exitCode: number): Outcome {
  const { test, panic, error, hasEnded } = run.state(entryState)
  if (panic !== null) {
    return {
      outcome: 'panic',
      message: panic.message ?? 'a panic with a payload that is not a string',
      frames: run.describeStack(panic.stack),
      thread: panic.thread,
      exitCode: 101,
      ...(panic.message === null && { opaquePayload: true }),
    }
  }
  if (error !== null)
    return { outcome: 'panic', message: error, frames: [], exitCode: 101, returnedError: true }
  return {
    outcome: 'pass',
    message: '',
    frames: [],
    exitCode,
    ...(test !== null && !hasEnded && { exitedEarly: true }),
  }
}

/** A load knows only where its bytes lie in the store. If that is on the heap, the allocation has a story. */
function withOrigin({ memory }: Run, facts: FindingFacts): FindingFacts {
  const { storeIndex } = facts
  if (storeIndex === undefined) return facts
  const allocation = memory.heap.find(
    ({ base, storeDelta, size }) => storeIndex >= base + storeDelta && storeIndex < base + storeDelta + size,
  )
  if (allocation === undefined) return facts
  const history = historyOf(allocation)
  return { ...facts, ...history, details: [...(facts.details ?? []), ...(history.details ?? [])] }
}

function findingVerdict(run: Run, finding: Finding): End {
  const { outcome, kind, message } = finding
  const facts = withOrigin(run, finding.facts)
  const notes = facts.notes?.map(({ stack, ...note }) => ({
    ...note,
    frames: run.describeStack(stack ?? []),
  }))
  return {
    outcome: {
      outcome,
      ...(kind && { kind }),
      message,
      frames: run.describeStack(facts.stack ?? run.captureStack()),
      thread: facts.thread ?? run.threads.current.name,
      ...(notes?.length && { notes }),
      ...(facts.details && { details: facts.details }),
      ...(facts.help && { help: facts.help }),
    },
    watch: facts.watch ?? [],
    bytes: facts.bytes,
  }
}

function leakVerdict(run: Run): End | null {
  if (run.options.ignoreLeaks) return null
  const leaked = findLeaks(run.memory, [...run.globals.allocations, ...run.leakRoots])
  if (leaked.length === 0) return null
  const leaks = groupByPlace(run, leaked)
  const bytes = leaks.reduce((sum, leak) => sum + leak.bytes, 0)
  const message = `${countOf(bytes, 'byte')} in ${countOf(leaked.length, 'allocation')} ${bytes === 1 ? 'was' : 'were'} never freed`
  const help = ['if this is meant, keep a pointer in a static, or pass `-Zmiri-ignore-leaks`']
  return {
    outcome: { outcome: 'leak', message, frames: leaks[0].frames, leaks, help },
    watch: run.options.leakBacktraces ? leaked.map(({ id }) => id) : [],
  }
}

function groupByPlace(run: Run, leaked: readonly Allocation[]): Leak[] {
  const groups = new Map<string, Leak>()
  for (const { extras, size } of leaked) {
    const stack = extras?.history?.allocated ?? []
    const key = stack.join()
    const group = groups.get(key) ?? { count: 0, bytes: 0, frames: run.describeStack(stack) }
    group.count++
    group.bytes += size
    groups.set(key, group)
  }
  return [...groups.values()]
}
