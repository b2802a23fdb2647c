/** The search over one batch of programs. */
import { Batch } from './batch.ts'
import { compareWithMiri } from './miri.ts'
import type { MiriCommand } from './miri-command.ts'
import { compareWithNative } from './native.ts'
import { addCounts, emptyTally, models, type Tally } from './tally.ts'
import { compareTiers } from './tiers.ts'

export interface Task {
  readonly seed: number
  /** The number of the first program. */
  readonly first: number
  readonly count: number
  /** How many of the programs, from the first, are also run natively, and under Miri. */
  readonly nativeCount: number
  readonly miriCount: number
  readonly miri: MiriCommand | null
  readonly isQuick: boolean
}

export async function search(task: Task): Promise<Tally> {
  const { seed, first, count, nativeCount, miriCount, miri, isQuick } = task
  const tally = emptyTally()
  const timed = async <Result>(part: string, work: () => Result | Promise<Result>): Promise<Result> => {
    const start = performance.now()
    const result = await work()
    addCounts(tally.times, { [part]: (performance.now() - start) / 1000 })
    return result
  }

  const batch = await timed('building', () => Batch.build(seed, first, count))
  tally.programs = count
  tally.refused = batch.refused
  // First, so that a Miri that does not work is noticed soon.
  if (miri !== null && miriCount > 0) {
    const programs = batch.programs.slice(0, miriCount)
    for (const model of models)
      await timed('Miri', () => compareWithMiri(miri, batch, programs, model, tally))
    tally.withMiri = programs.length
  }
  for (const model of models) await timed('tiers', () => compareTiers(batch, model, isQuick, tally))
  if (nativeCount > 0)
    await timed('native', () => compareWithNative(batch, batch.programs.slice(0, nativeCount), tally))
  return tally
}
