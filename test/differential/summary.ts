/** A search's results as text. */
import { mkdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { sourceOf } from './programs.ts'
import { allVerdicts, type Disagreement, type Tally } from './tally.ts'

const listOf = (counts: Record<string, number>): string =>
  Object.entries(counts)
    .sort(([, first], [, second]) => second - first)
    .map(([name, count]) => `${name} ${Math.round(count)}`)
    .join(', ')

function byProgram({ disagreements }: Tally): Disagreement[][] {
  const numbers = [...new Set(disagreements.map(({ program }) => program.number))].sort((a, b) => a - b)
  return numbers.map((number) => disagreements.filter(({ program }) => program.number === number))
}

const explain = ({ between, how }: Disagreement) => `Between ${between}:\n${how.replace(/^/gm, '  ')}`

/** Saves each program that disagrees as a file that runs by itself, and gives its first disagreement. */
export function saveDisagreements(tally: Tally, seed: number, folder: string): string[] {
  return byProgram(tally).map((found) => {
    const { program } = found[0]
    const path = join(folder, `seed_${seed}_program_${program.number}.rs`)
    mkdirSync(folder, { recursive: true })
    writeFileSync(path, `${found.map(explain).join('\n').replace(/^/gm, '// ')}\n\n${sourceOf([program])}`)
    return `${path} (${program.theme})\n${explain(found[0])}\n`
  })
}

export function summarize(tally: Tally): string {
  const { programs, runs, withMiri, withNative, byChance, stricter, refused } = tally
  return [
    `${programs} programs were compared across tiers under both aliasing models, in ${runs} runs.`,
    `${withMiri} were compared with Miri under both models, and ${withNative} with native code.`,
    `Comparisons that told nothing, as the end depends on addresses: ${byChance}`,
    `Faults after a cast from an integer that Miri finds as early only when it is told the pointer: ${stricter}`,
    `Programs that rustc refused, and others replaced: ${refused}`,
    `Verdicts: ${listOf(allVerdicts(tally))}`,
    `Seconds, summed over the workers: ${listOf(tally.times)}`,
    `Programs that disagree: ${byProgram(tally).length}`,
  ].join('\n')
}
