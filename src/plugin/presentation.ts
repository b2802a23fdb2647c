/** Turns results into what a test framework shows: errors, output and runs. */
import { resolve } from 'node:path'
import type { Outcome } from '../engine/outcome.ts'
import type { RustRun } from '../matchers/index.ts'
import {
  renderDiagnostic,
  renderReport,
  sanitize,
  sanitizeLine,
  shellCommand,
  stackOf,
  userFrames,
} from '../report/index.ts'
import { formatFlags } from '../runner/flags.ts'
import {
  type OutputChunk,
  outputText,
  type RunResult,
  type TestPlan,
  type TestResult,
} from '../runner/index.ts'
import type { TestCase } from './catalog.ts'
import type { LoadFailure, Target } from './targets.ts'

/** A frame as Vitest wants it. */
interface StackEntry {
  method: string
  file: string
  line: number
  column: number
}

type Ran = Pick<TestPlan, 'settings'> & { test: Pick<TestPlan['test'], 'entry' | 'ignore'> }

function repeatCommand(
  { selection, isTest }: Target,
  { test, settings }: Ran,
  run: RunResult,
): string | undefined {
  if (!selection) return undefined
  const flags = formatFlags(
    run.seeds ? { ...settings, seeds: null, keepGoing: false, seed: run.outcome.seed } : settings,
  )
  if (test.entry.kind === 'main') {
    const args = settings.args?.length ? ['--', ...settings.args] : []
    return shellCommand(['npx', 'tsmiri', isTest ? 'test' : 'run', ...selection, ...flags, ...args])
  }
  const harness = ['--', '--exact', ...(test.ignore ? ['--include-ignored'] : [])]
  return shellCommand(['npx', 'tsmiri', 'test', ...selection, test.entry.name, ...flags, ...harness])
}

export function rustRun(target: Target, ran: Ran, run: RunResult): RustRun {
  const { backtrace, userRelevantCrates } = ran.settings
  return {
    ...run.outcome,
    stdout: outputText(run, 'stdout'),
    stderr: outputText(run, 'stderr'),
    report: renderReport(run, { backtrace, userRelevantCrates, command: repeatCommand(target, ran, run) }),
    ...(run.seeds && { seeds: run.seeds }),
  }
}

/** An error whose stack is in the Rust source, if anywhere: ours would tell the user nothing. */
function errorAt(name: string, message: string, stacks: StackEntry[]): Error {
  const lines = stacks.map(
    ({ method, file, line, column }) => `\n    at ${method} (${file}:${line}:${column})`,
  )
  // Given `stacks`, Vitest does not look the positions up in the source map of the generated module.
  return Object.assign(new Error(message), { name, stack: `${name}: ${message}${lines.join('')}`, stacks })
}

export function loadError({ name, message }: LoadFailure): Error {
  return errorAt(name, sanitize(message), [])
}

/** The line at fault and the test's own; the report has the stack between them. */
export function failureStack({ target, plan, file }: TestCase, outcome?: Outcome): StackEntry[] {
  const { sourceRoot } = target
  const { name, location } = plan.test
  if (sourceRoot === null) return []
  const own = outcome ? userFrames(stackOf(outcome)) : []
  if (own.length === 0) return file && location ? [{ ...location, file, method: sanitizeLine(name) }] : []
  return [...new Set([own[0], own[own.length - 1]])].map(
    ({ function: method, file: path, line, column }) => ({
      method: sanitizeLine(method),
      file: resolve(sourceRoot, path),
      line,
      column,
    }),
  )
}

/** The two sides of a failed `assert_eq!`, for the framework's diff. */
function comparedValues({ outcome, message }: Outcome): { actual: string; expected: string } | undefined {
  const sides = /^assertion `left == right` failed.*?\n {2}left: (.*)\n right: (.*)$/s.exec(message)
  return outcome === 'panic' && sides
    ? { actual: sanitize(sides[1]), expected: sanitize(sides[2]) }
    : undefined
}

export function failureError(testCase: TestCase, { reason, run }: TestResult, epilogue = ''): Error {
  const stack = failureStack(testCase, run?.outcome)
  const why = sanitize(reason ?? '')
  if (!run) return errorAt('AnnotationError', why, stack)
  const { report } = rustRun(testCase.target, testCase.plan, run)
  if (reason) return errorAt('error', `${why}\n\n${report}${epilogue}`, stack)
  // Frameworks print `name: message`, which then reads as the report's first line.
  const [name, message] = report.split(/: (.*)/s)
  return Object.assign(errorAt(name, message + epilogue, stack), comparedValues(run.outcome))
}

/** What a test said. A panic or finding that was expected is no news, so its standard error is left out. */
export function shownOutput({ plan }: TestCase, { status, run }: TestResult): OutputChunk[] {
  if (!run) return []
  const wasExpected = status === 'passed' && (plan.expectation || plan.test.shouldPanic)
  const written = run.output.filter(({ stream }) => !wasExpected || stream === 'stdout')
  const notes = run.diagnostics.map((each) => ({
    stream: 'stderr' as const,
    text: renderDiagnostic(each, plan.settings),
  }))
  return [
    ...written.map(({ stream, text }) => ({ stream, text: sanitize(text).replace(/\n$/, '') })),
    ...notes,
  ]
}

/** The run of a test that ended with the finding that it expected. */
export function expectedRun({ target, plan }: TestCase, { status, run }: TestResult): RustRun | undefined {
  return status === 'passed' && run && plan.expectation ? rustRun(target, plan, run) : undefined
}
