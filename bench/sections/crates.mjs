import { appendFileSync, cpSync, existsSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { download } from '../../scripts/real-code/download.mjs'
import {
  formatRatio,
  formatSeconds,
  freshCache,
  geometricMean,
  measure,
  scratch,
  tsmiri,
} from '../measure.mjs'

export const title = "Published crates: `test --lib --tests`. Each ratio is the peer's time over ours."

const versions = {
  anyhow: '1.0.105',
  arrayvec: '0.7.9',
  'async-task': '4.8.0',
  bytemuck: '1.25.2',
  'crossbeam-utils': '0.8.23',
  hashbrown: '0.15.5',
  httparse: '1.10.1',
  itoa: '1.0.19',
  once_cell: '1.21.4',
  semver: '1.0.28',
  serde_json: '1.0.157',
  slab: '0.4.12',
  smallvec: '1.16.6',
}

const selection = ['test', '--lib', '--tests']
const everyTest = ['--no-cache', '--jobs', '1']

function edit(folder) {
  appendFileSync(join(folder, 'src/lib.rs'), `\nconst _: u64 = ${Date.now()};\n`)
}

/** Each prepares a folder in which every tool has built the crate. Miri keeps no results, so it has no `cached`. */
const scenarios = {
  rerun: { args: everyTest, prepare() {} },
  edit: { args: everyTest, prepare: edit },
  cached: { args: [], prepare: edit, hasMiri: false },
  fresh: {
    args: ['--no-cache'],
    prepare(folder) {
      rmSync(join(folder, 'target'), { recursive: true, force: true })
      return freshCache()
    },
  },
}

function checkOut(name) {
  const folder = join(scratch('crates'), `${name}-${versions[name]}`)
  if (!existsSync(folder))
    cpSync(download({ name, version: versions[name] }, 'cargo'), folder, { recursive: true })
  return folder
}

async function timeScenario({ args, prepare, hasMiri = true }, cwd, peers) {
  const usable = Object.entries(peers).filter(([peer]) => hasMiri || peer !== 'Miri')
  await measure(tsmiri(...selection), { cwd })
  for (const [, command] of usable) await measure([...command, ...selection, '--no-run'], { cwd })
  const env = prepare(cwd)
  const ours = (await measure(tsmiri(...selection, ...args), { cwd, env })).seconds
  const theirs = {}
  for (const [peer, command] of usable) {
    // Natively, a test may need a file that its crate does not publish.
    const statuses = peer === 'cargo' ? [0, 101] : [0]
    theirs[peer] = (await measure([...command, ...selection, '--no-fail-fast'], { cwd, statuses })).seconds
  }
  return { ours, theirs }
}

/** `--only` is matched against `SCENARIO/CRATE`. */
export async function* rows({ only }) {
  const cargoMiri = process.env.PEER_CARGO_MIRI?.split(' ')
  const peers = { ...(cargoMiri && { Miri: cargoMiri }), cargo: ['cargo'] }
  const blank = Object.fromEntries(
    Object.keys(peers).flatMap((peer) => [peer, `Ratio to ${peer}`].map((key) => [key, ''])),
  )
  await measure(tsmiri('setup'))
  for (const [scenarioName, scenario] of Object.entries(scenarios)) {
    const ratios = {}
    for (const name of Object.keys(versions).filter((crate) => only.test(`${scenarioName}/${crate}`))) {
      const { ours, theirs } = await timeScenario(scenario, checkOut(name), peers)
      const row = { Run: `${scenarioName}/${name}`, tsmiri: formatSeconds(ours), ...blank }
      for (const [peer, seconds] of Object.entries(theirs)) {
        ratios[peer] = [...(ratios[peer] ?? []), seconds / ours]
        Object.assign(row, {
          [peer]: formatSeconds(seconds),
          [`Ratio to ${peer}`]: formatRatio(seconds / ours),
        })
      }
      yield row
    }
    const means = Object.entries(ratios).map(([peer, all]) => [
      `Ratio to ${peer}`,
      formatRatio(geometricMean(all)),
    ])
    if (means.length > 0) yield { Run: `${scenarioName}: geometric mean`, ...Object.fromEntries(means) }
  }
}
