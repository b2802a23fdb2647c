/** Holds the first outcome of each tier to that of the interpreter alone. */
import type { RunOptions } from '../../src/engine/index.ts'
import { type Batch, type Observation, verdictOf } from './batch.ts'
import { type Program, startsThreads } from './programs.ts'
import { addVerdicts, type Model, type Tally } from './tally.ts'

type Options = Partial<RunOptions>

const plain: Options = { optimize: false }

/** A program has three rounds, so this changes its tier in the middle of a run. */
const changing: Options = { optimizeAfter: 1 }

/** Each is named by the flag that selects it. */
const tiers: Record<string, Options> = {
  'the default tiers': {},
  '-Ztsmiri-optimize-after=0': { optimizeAfter: 0 },
  '-Ztsmiri-optimize-after=1': changing,
}

/** What a generated program can come to. Any other end is a fault of the engine, or of the generator. */
const possibleOutcomes = ['pass', 'ub', 'leak', 'deadlock', 'abort']

/** Each run after the first is cheap, as its code has been lowered and optimised. */
function runsOf(program: Program): Options[] {
  const seed = program.number
  if (startsThreads(program)) return [{ seed }, { seed, preemptionRate: 0.2 }, { seed, scheduler: 'pct' }]
  // On two threads at once, the functions run in their resumable form too.
  return seed % 11 === 0 ? [{ seed }, { seed, args: ['twice'], preemptionRate: 0.1 }] : [{ seed }]
}

/**
 * What must not depend on the tier. The output shows addresses, the clock and the order of threads. Optimised code
 * notes its position only at calls, and makes fewer tags, so stacks and `details` are left out.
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

interface Run {
  readonly program: Program
  readonly options: Options
}

/** Threads and formatting bring in most of the `std` that is used, and a change of tier both interprets and optimises it all. */
const usesLittleOfStd = ({ program, options }: Run): boolean =>
  !startsThreads(program) && options.args === undefined && !program.body.includes('println!')

/** With `isQuick`, only the cheaper runs change tier in the middle. */
export function compareTiers(batch: Batch, aliasing: Model, isQuick: boolean, tally: Tally): void {
  const runs = batch.programs.flatMap((program) =>
    runsOf(program).map((options): Run => ({ program, options })),
  )
  const codeLengths = new Set<number>()
  const runAll = (chosen: readonly Run[], tier: Options): Map<Run, Observation> => {
    batch.forgetCode()
    const observe = ({ program, options }: Run) => batch.run(program, { ...options, ...tier, aliasing })
    const observed = new Map(chosen.map((run) => [run, observe(run)]))
    codeLengths.add(batch.emittedLength)
    tally.runs += chosen.length
    return observed
  }
  const disagree = ({ program, options }: Run, other: string, how: string): void => {
    const between = `no shortcuts and ${other}, with ${JSON.stringify({ aliasing, ...options })}`
    tally.disagreements.push({ program, between, how })
  }

  const expected = runAll(runs, plain)
  const counted = new Set<Program>()
  for (const [run, observed] of expected) {
    const { program } = run
    if (!counted.has(program)) addVerdicts(tally, program.theme, { [verdictOf(observed)]: 1 })
    counted.add(program)
    if (!(program.mustPass ? ['pass'] : possibleOutcomes).includes(observed.outcome))
      disagree(run, 'what the program can end in', `${verdictOf(observed)}: ${observed.message}`)
  }
  for (const [name, tier] of Object.entries(tiers)) {
    const chosen = isQuick && tier === changing ? runs.filter(usesLittleOfStd) : runs
    for (const [run, observed] of runAll(chosen, tier)) {
      const how = differences(expected.get(run) as Observation, observed)
      if (how !== '') disagree(run, name, how)
    }
  }
  if (codeLengths.size <= Object.keys(tiers).length)
    throw new Error('two tiers emitted the same code, so comparing them shows nothing')
}
