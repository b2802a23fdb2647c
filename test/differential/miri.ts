/**
 * Holds what a user is told, explanation included, to what Miri finds: the verdict, the lines of its stack, and
 * the output until then.
 */
import type { RunOptions } from '../../src/engine/index.ts'
import { type Batch, type Observation, portableOutputs, verdictOf } from './batch.ts'
import { type MiriCommand, runMiri } from './miri-command.ts'
import type { MiriEnd } from './miri-report.ts'
import type { Program } from './programs.ts'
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

function agree(theirs: MiriEnd, ours: Observation): boolean {
  return (
    theirs.verdicts.includes(verdictOf(ours)) &&
    theirs.output === portableOutputs(ours.output)[0] &&
    (ours.outcome === 'pass' || theirs.stacks.some((lines) => lines.join() === linesOf(ours).join()))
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
  const runTheirs = (chosen: readonly Program[]) =>
    runMiri(
      miri,
      batch.source,
      aliasing,
      chosen.map((program) => batch.indexOf(program)),
    )

  const ends = await runTheirs(programs)
  const suspects = programs
    .map((program, index) => ({ program, theirs: ends[index], ours: runOurs(program, 0) }))
    .filter(({ theirs, ours }) => !agree(theirs, ours))
  if (suspects.length === 0) return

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
