/**
 * Holds what a user is told, explanation included, to what Miri finds: the verdict, the lines of its stack, and
 * the output until then.
 */
import type { RunOptions } from '../../src/engine/index.ts'
import { type Batch, type Observation, portableOutputs, verdictOf } from './batch.ts'
import { type MiriCommand, runMiri } from './miri-command.ts'
import type { MiriEnd } from './miri-report.ts'
import { castsFromIntegers, PRELUDE_LINES, type Program } from './programs.ts'
import type { Model, Tally } from './tally.ts'

/** As `runMiri` sets them. Both tools then take the threads in turn, and only addresses are left to chance. */
const deterministic: Partial<RunOptions> = {
  scheduler: 'fixed',
  weakMemory: false,
  compareExchangeWeakFailureRate: 0,
  addressReuseRate: 0,
  addressReuseCrossThreadRate: 0,
}

/** How often a program is run again, to learn whether its end depends on addresses. */
const SEEDS = 16

const linesOf = ({ frames }: Observation) =>
  frames.filter(({ file }) => file === 'main.rs').map(({ line }) => line)

/** Where clean-up panics, Miri places that one frame at the start of its function, and tsmiri at the drop. */
function isSameStack(theirs: readonly number[], ours: Observation): boolean {
  const lines = linesOf(ours)
  const [differing, ...more] = [...lines.keys()].filter((depth) => lines[depth] !== theirs[depth])
  if (lines.length !== theirs.length || more.length > 0) return false
  return differing === undefined || (ours.outcome === 'abort' && theirs[differing] < lines[differing])
}

function agree(theirs: MiriEnd, ours: Observation): boolean {
  return (
    theirs.verdicts.includes(verdictOf(ours)) &&
    theirs.output === portableOutputs(ours.output)[0] &&
    (ours.outcome === 'pass' || theirs.stacks.some((lines) => isSameStack(lines, ours)))
  )
}

const variesIn = <Item>(items: readonly Item[], describe: (item: Item) => unknown): boolean =>
  new Set(items.map((item) => JSON.stringify(describe(item)))).size > 1

/** It is so if one of the tools differs from itself on other seeds, and some end is common to both. */
function isChance(theirs: readonly MiriEnd[], ours: readonly Observation[]): boolean {
  const varies =
    variesIn(theirs, (end) => [end.verdicts, end.stacks, end.output]) ||
    variesIn(ours, (end) => [verdictOf(end), linesOf(end), portableOutputs(end.output)])
  return varies && theirs.some((end) => ours.some((observed) => agree(end, observed)))
}

/** How far a run got: what it printed, and where in the generated code it stopped, unless it passed. */
type Progress = [output: string, lines: readonly number[]]

const progressOf = (end: MiriEnd): Progress => [end.output, end.stacks[0] ?? []]

function isNoLater([output, lines]: Progress, [otherOutput, otherLines]: Progress): boolean {
  const lineOf = (stack: readonly number[]) => stack.find((line) => line > PRELUDE_LINES) ?? Infinity
  return otherOutput.startsWith(output) && (output !== otherOutput || lineOf(lines) <= lineOf(otherLines))
}

/**
 * After a cast from an integer, Miri forgets some of what it knew, and tsmiri may rightly find a fault sooner. The
 * fault must then be one for any pointer that the cast acts as. So Miri must find one no later in the `witness`,
 * the same program with each cast replaced by such a pointer.
 */
function isStricter(theirs: MiriEnd, ours: Observation, witness: MiriEnd): boolean {
  const progress: Progress = [portableOutputs(ours.output)[0], linesOf(ours)]
  return (
    ours.kind === 'aliasing' &&
    witness.verdicts.some((verdict) => verdict.startsWith('ub')) &&
    isNoLater(progressOf(witness), progress) &&
    isNoLater(progress, progressOf(theirs))
  )
}

function describe(batch: Batch, theirs: MiriEnd, ours: Observation): string {
  const source = batch.source.split('\n')
  const side = (name: string, message: string, lines: readonly number[], output: string) => [
    `${name}: ${message || 'pass'}`,
    ...lines.filter((_, depth) => depth < 3).map((line) => `  at ${line}: ${source[line - 1].trim()}`),
    `  after ${JSON.stringify(output)}`,
  ]
  return [
    ...side('Miri', theirs.message, theirs.stacks[0] ?? [], theirs.output),
    ...side('tsmiri', `${verdictOf(ours)} ${ours.message}`, linesOf(ours), portableOutputs(ours.output)[0]),
  ].join('\n')
}

export async function compareWithMiri(
  miri: MiriCommand,
  batch: Batch,
  programs: readonly Program[],
  aliasing: Model,
  tally: Tally,
): Promise<void> {
  const runOurs = (program: Program, seed: number) =>
    batch.run(program, { ...deterministic, aliasing, seed, explain: true })
  const runTheirs = (chosen: readonly Program[], flags: readonly string[] = []) => {
    const indexes = chosen.map((program) => batch.indexOf(program))
    return runMiri(miri, batch.source, aliasing, indexes, flags)
  }

  const ends = await runTheirs(programs)
  const differing = programs
    .map((program, index) => ({ program, theirs: ends[index], ours: runOurs(program, 0) }))
    .filter(({ theirs, ours }) => !agree(theirs, ours))

  const casting = differing.filter(({ program }) => castsFromIntegers(program))
  const witnesses = await runTheirs(
    casting.map(({ program }) => program),
    ['--cfg=witness'],
  )
  const stricter = casting.filter(({ theirs, ours }, index) => isStricter(theirs, ours, witnesses[index]))
  tally.stricter += stricter.length

  const suspects = differing.filter((each) => !stricter.includes(each))
  const repeated = await runTheirs(suspects.flatMap(({ program }) => Array<Program>(SEEDS).fill(program)))
  for (const { program, theirs, ours } of suspects) {
    const allOurs = Array.from({ length: SEEDS }, (_, seed) => runOurs(program, seed))
    if (isChance([theirs, ...repeated.splice(0, SEEDS)], allOurs)) tally.byChance++
    else {
      const between = `Miri and tsmiri, with ${JSON.stringify({ aliasing, ...deterministic })}`
      tally.disagreements.push({ program, between, how: describe(batch, theirs, ours) })
    }
  }
}
