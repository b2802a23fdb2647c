/** Holds the first outcome of each tier to that of the translation with no shortcuts. */
import type { RunOptions } from '../../src/engine/index.ts'
import { type Batch, type Observation, verdictOf } from './batch.ts'
import { type Program, startsThreads } from './programs.ts'
import { addVerdicts, type Model, type Tally } from './tally.ts'

type Options = Partial<RunOptions>

const plain: Options = { optimize: false }

/** Each is named by the flag that selects it. A program has three rounds, so the last changes tier mid-run. */
const tiers: Record<string, Options> = {
  'the default tiers': {},
  '-Ztsmiri-optimize-after=0': { optimizeAfter: 0 },
  '-Ztsmiri-optimize-after=1': { optimizeAfter: 1 },
}

/** What a generated program can come to. Any other end is a fault of the engine, or of the generator. */
const possibleOutcomes = ['pass', 'ub', 'leak', 'deadlock', 'abort']

/** Each run after the first is cheap, as its code has been translated. */
function runsOf(program: Program): Options[] {
  const seed = program.number
  if (startsThreads(program)) return [{ seed }, { seed, preemptionRate: 0.2 }, { seed, scheduler: 'pct' }]
  // On two threads at once, the functions run in their resumable form too.
  return seed % 11 === 0 ? [{ seed }, { seed, args: ['twice'], preemptionRate: 0.1 }] : [{ seed }]
}

/**
 * What must not depend on the tier. The output shows addresses, the clock and the order of threads. Fast code notes
 * its position only at calls, and makes fewer tags, so stacks and `details` are left out.
 */
function promised({
  frames: _,
  details: __,
  notes: ___,
  leaks,
  output,
  ...rest
}: Observation): Record<string, unknown> {
  const lines = output.split('\n').map((line, index) => [`line ${index + 1} of the output`, line])
  return { ...rest, ...Object.fromEntries(lines), leaks: leaks?.map(({ count, bytes }) => [count, bytes]) }
}

function differences(expected: Observation, found: Observation): string {
  const [left, right] = [promised(expected), promised(found)]
  return Object.keys({ ...left, ...right })
    .map((name) => [name, JSON.stringify(left[name]), JSON.stringify(right[name])])
    .filter(([, first, second]) => first !== second)
    .map(([name, first, second]) => `${name}: ${first} against ${second}`)
    .join('\n')
}

export function compareTiers(batch: Batch, aliasing: Model, tally: Tally): void {
  const runs = batch.programs.flatMap((program) => runsOf(program).map((options) => ({ program, options })))
  const codeLengths = new Set<number>()
  const runAll = (tier: Options): Observation[] => {
    batch.forgetCode()
    const observed = runs.map(({ program, options }) => batch.run(program, { ...options, ...tier, aliasing }))
    codeLengths.add(batch.translatedLength)
    tally.runs += runs.length
    return observed
  }
  const disagree = (index: number, between: string, how: string): void => {
    const { program, options } = runs[index]
    tally.disagreements.push({
      program,
      between: `${between}, with ${JSON.stringify({ aliasing, ...options })}`,
      how,
    })
  }

  const expected = runAll(plain)
  expected.forEach((observed, index) => {
    const { program } = runs[index]
    if (runs[index - 1]?.program !== program) addVerdicts(tally, program.theme, { [verdictOf(observed)]: 1 })
    if (!(program.mustPass ? ['pass'] : possibleOutcomes).includes(observed.outcome))
      disagree(
        index,
        'no shortcuts and what the program can end in',
        `${verdictOf(observed)}: ${observed.message}`,
      )
  })
  for (const [name, tier] of Object.entries(tiers)) {
    runAll(tier).forEach((observed, index) => {
      const how = differences(expected[index], observed)
      if (how !== '') disagree(index, `no shortcuts and ${name}`, how)
    })
  }
  if (codeLengths.size <= Object.keys(tiers).length)
    throw new Error('two tiers were translated alike, so comparing them shows nothing')
}
