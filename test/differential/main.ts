/** The command of the search, which `scripts/search.mjs` starts. The same file runs in each worker. */
import { once } from 'node:events'
import { availableParallelism } from 'node:os'
import { isMainThread, type MessagePort, parentPort, Worker } from 'node:worker_threads'
import { Command, InvalidArgumentError } from 'commander'
import { findMiri } from './miri-command.ts'
import { search, type Task } from './search.ts'
import { saveDisagreements, summarize } from './summary.ts'
import { addTally, emptyTally, type Tally } from './tally.ts'

/** Each batch translates `std` anew for each tier, so larger ones are cheaper, until memory is short. */
const MOST_IN_BATCH = 2500

/** Translation makes much short-lived garbage. */
const resourceLimits = { maxYoungGenerationSizeMb: 192, maxOldGenerationSizeMb: 4096 }

interface Settings {
  programs: number
  miri?: number
  native: number
  seed: number
  jobs: number
  save: string
  quick?: boolean
  json?: boolean
}

const atLeast = (least: number) => (text: string) => {
  if (/^\d{1,9}$/.test(text) && Number(text) >= least) return Number(text)
  throw new InvalidArgumentError(`It must be a whole number from ${least} to 999999999.`)
}

function readSettings(): Settings {
  return new Command('npm run test:search --')
    .description('Compares generated programs across tiers, with Miri, and with native code.')
    .option('--programs <count>', 'how many programs to generate', atLeast(1), 1000)
    .option(
      '--miri <count>',
      'how many to run under Miri too (default: a tenth, if Miri is found)',
      atLeast(0),
    )
    .option('--native <count>', 'how many to try natively too', atLeast(0), 0)
    .option('--seed <number>', 'decides the programs', atLeast(0), 1)
    .option('--jobs <count>', 'how many batches to run at once', atLeast(1), availableParallelism())
    .option('--save <folder>', 'where the programs that disagree go', 'target/search')
    .option('--quick', 'change tier mid-run only in programs with no threads or formatting')
    .option('--json', 'print the counts and the disagreements as JSON')
    .parse()
    .opts()
}

async function planTasks({ programs, seed, native, jobs, quick, miri: asked }: Settings): Promise<Task[]> {
  const miri = asked === 0 ? null : await findMiri()
  if (miri === null && asked !== 0) {
    const advice = 'no Miri was found; install it, or give its command in TSMIRI_FUZZ_MIRI'
    if (asked !== undefined) throw new Error(advice)
    console.error(`warning: ${advice}`)
  }
  const withMiri = asked ?? Math.ceil(programs / 10)
  if (Math.max(withMiri, native) > programs) throw new Error('--miri and --native cannot exceed --programs')

  const batches = Math.ceil(programs / MOST_IN_BATCH)
  const size = Math.ceil(programs / Math.min(programs, Math.ceil(batches / jobs) * jobs))
  return Array.from({ length: Math.ceil(programs / size) }, (_, batch) => {
    const first = batch * size
    const count = Math.min(size, programs - first)
    const share = (total: number) =>
      Math.floor((total * (first + count)) / programs) - Math.floor((total * first) / programs)
    return {
      seed,
      first,
      count,
      nativeCount: share(native),
      miriCount: share(withMiri),
      miri,
      isQuick: quick === true,
    }
  })
}

async function runTasks(tasks: Task[], { jobs, programs }: Settings): Promise<Tally> {
  const total = emptyTally()
  const work = async (): Promise<void> => {
    const worker = new Worker(new URL(import.meta.url), { resourceLimits })
    for (let task = tasks.shift(); task; task = tasks.shift()) {
      worker.postMessage(task)
      addTally(total, (await once(worker, 'message'))[0])
      console.error(`${total.programs} of ${programs} programs, ${total.disagreements.length} disagreements`)
    }
    await worker.terminate()
  }
  await Promise.all(Array.from({ length: Math.min(jobs, tasks.length) }, work))
  return total
}

async function main(): Promise<void> {
  const settings = readSettings()
  const tally = await runTasks(await planTasks(settings), settings)
  if (settings.json) console.log(JSON.stringify(tally))
  else console.log([...saveDisagreements(tally, settings.seed, settings.save), summarize(tally)].join('\n'))
  process.exitCode = tally.disagreements.length > 0 ? 1 : 0
}

if (isMainThread) {
  await main().catch((error: Error) => {
    console.error(`error: ${error.message}`)
    process.exit(2)
  })
} else {
  const port = parentPort as MessagePort
  port.on('message', async (task: Task) => port.postMessage(await search(task)))
}
