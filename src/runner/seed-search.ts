import type { SeedRange } from './flags.ts'
import type { RunResult } from './run-result.ts'

export interface SeedSearch {
  range: SeedRange
  keepGoing: boolean
  /** How many seeds run at once. */
  width: number
  signal?: AbortSignal
  run(seed: number, signal: AbortSignal): Promise<RunResult>
  isFailure(result: RunResult): boolean
  onSeed?(seed: number, result: RunResult): void
}

/**
 * Finds the lowest failing seed, however the workers race: a failure stops only the seeds above it.
 * Unless the search keeps going, those are not counted either, so the result is the same on any machine.
 */
export async function searchSeeds(search: SeedSearch): Promise<RunResult> {
  const { range, keepGoing, signal } = search
  const running = new Map<number, AbortController>()
  const failed: number[] = []
  let chosen: { seed: number; failed: boolean; result: RunResult } | undefined
  let [next, end, durationMs] = [range.from, range.to, 0]

  function stopFrom(seed: number): void {
    end = Math.min(end, seed)
    for (const [other, controller] of running) if (other >= end) controller.abort()
  }

  function record(seed: number, result: RunResult): void {
    const isFailure = search.isFailure(result)
    durationMs += result.durationMs
    if (isFailure) failed.push(seed)
    if (!chosen || (isFailure === chosen.failed ? seed < chosen.seed : isFailure)) {
      chosen = { seed, failed: isFailure, result }
    }
    if (isFailure && !keepGoing) stopFrom(seed + 1)
    search.onSeed?.(seed, result)
  }

  async function lane(): Promise<void> {
    while (next < end) {
      const [seed, controller] = [next++, new AbortController()]
      running.set(seed, controller)
      try {
        const result = await search.run(seed, controller.signal)
        if (seed < end) record(seed, result)
      } catch (error) {
        if (!controller.signal.aborted) throw error
      } finally {
        running.delete(seed)
      }
    }
  }

  const stopAll = () => stopFrom(range.from)
  signal?.throwIfAborted()
  signal?.addEventListener('abort', stopAll)
  try {
    await Promise.all(Array.from({ length: search.width }, lane))
    signal?.throwIfAborted()
  } catch (error) {
    stopAll()
    throw error
  } finally {
    signal?.removeEventListener('abort', stopAll)
  }
  if (!chosen) throw new RangeError('the range of seeds is empty')
  const seeds = { tried: end - range.from, failed: failed.filter((seed) => seed < end).sort((a, b) => a - b) }
  return { ...chosen.result, outcome: { ...chosen.result.outcome, seed: chosen.seed }, durationMs, seeds }
}
