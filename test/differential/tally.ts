/** What a search has done and found, as plain data. */
import type { Program } from './programs.ts'

export const models = ['stacked', 'tree'] as const
export type Model = (typeof models)[number]

export interface Disagreement {
  readonly program: Program
  /** Which two things differ, under which options. */
  readonly between: string
  readonly how: string
}

export interface Tally {
  programs: number
  refused: number
  runs: number
  /** The programs whose end was compared with Miri's, under both models. */
  withMiri: number
  withNative: number
  /** The comparisons with Miri or native code that told nothing, as the end depends on addresses. */
  byChance: number
  /** The aliasing faults after a cast from an integer that tsmiri finds, and Miri later or never. */
  stricter: number
  /** For each theme, how often each verdict came, under both models together. */
  verdicts: Record<string, Record<string, number>>
  /** Seconds, by the part of the search. */
  times: Record<string, number>
  disagreements: Disagreement[]
}

export function emptyTally(): Tally {
  const counts = { programs: 0, refused: 0, runs: 0, withMiri: 0, withNative: 0, byChance: 0, stricter: 0 }
  return { ...counts, verdicts: {}, times: {}, disagreements: [] }
}

export function addCounts(total: Record<string, number>, more: Record<string, number>): void {
  for (const [name, count] of Object.entries(more)) total[name] = (total[name] ?? 0) + count
}

export function addVerdicts({ verdicts }: Tally, theme: string, more: Record<string, number>): void {
  verdicts[theme] ??= {}
  addCounts(verdicts[theme], more)
}

export function addTally(total: Tally, { verdicts, times, disagreements, ...counts }: Tally): void {
  for (const name of Object.keys(counts) as (keyof typeof counts)[]) total[name] += counts[name]
  for (const [theme, more] of Object.entries(verdicts)) addVerdicts(total, theme, more)
  addCounts(total.times, times)
  total.disagreements.push(...disagreements)
}

/** How often each verdict came, in any theme. */
export function allVerdicts({ verdicts }: Tally): Record<string, number> {
  const total = {}
  for (const counts of Object.values(verdicts)) addCounts(total, counts)
  return total
}
