import { readdirSync, readFileSync } from 'node:fs'
import { basename, join } from 'node:path'
import { bundleOf, formatSeconds, measure, root, scratch, tsmiri } from '../measure.mjs'

const SEEDS = 400
const FOLDER = 'bench/programs/schedules'
const FOUND_OR_NOT = [0, 1, 101]

export const title = `Planted bugs: seeds and seconds to the first failure, and how many of ${SEEDS} seeds fail`

const manySeeds = `-Zmiri-many-seeds=0..${SEEDS}`

function describe(seed, seconds) {
  return `${seed === undefined ? `none in ${SEEDS}` : seed + 1}, ${formatSeconds(seconds)}`
}

async function search(bundle, flags) {
  const outcomeFile = join(scratch('schedules'), 'outcome.json')
  const command = tsmiri('run', bundle, manySeeds, '--jobs', '1', '--outcome-file', outcomeFile, ...flags)
  const { seconds, stderr } = await measure(command, { statuses: FOUND_OR_NOT })
  const { outcome, seed, message } = JSON.parse(readFileSync(outcomeFile, 'utf8'))
  if (!['pass', 'panic', 'deadlock'].includes(outcome)) throw new Error(`${bundle}: ${outcome}: ${message}`)
  return { seed: outcome === 'pass' ? undefined : seed, seconds, stderr }
}

async function searchWithMiri(miri, file) {
  const command = [...miri, '--edition=2021', '-Zthreads=1', manySeeds, file]
  const { seconds, stderr } = await measure(command, { statuses: FOUND_OR_NOT })
  const failing = /^FAILING SEED: (\d+)/m.exec(stderr)
  return describe(failing ? Number(failing[1]) : undefined, seconds)
}

export async function* rows({ only, flags, miri }) {
  for (const name of readdirSync(join(root, FOLDER)).filter((each) => only.test(each))) {
    const bundle = await bundleOf(join(FOLDER, name))
    const row = { Bug: basename(name, '.rs') }
    for (const scheduler of ['random', 'pct']) {
      const chosen = [...flags, `-Ztsmiri-scheduler=${scheduler}`]
      const { seed, seconds } = await search(bundle, chosen)
      row[`First, ${scheduler}`] = describe(seed, seconds)
      const all =
        seed === undefined ? null : await search(bundle, [...chosen, '-Zmiri-many-seeds-keep-going'])
      row[`Failing, ${scheduler}`] = all ? /(\d+) of [\d,]+ seeds/.exec(all.stderr)[1] : 0
    }
    if (miri) row['First, Miri'] = await searchWithMiri(miri, join(FOLDER, name))
    yield row
  }
}
