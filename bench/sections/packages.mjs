import { existsSync, readdirSync } from 'node:fs'
import { join, resolve } from 'node:path'
import {
  formatBytes,
  formatRatio,
  formatSeconds,
  geometricMean,
  measure,
  median,
  scratch,
  tsmiri,
} from '../measure.mjs'

export const title = 'The Cargo packages in --packages FOLDER: `run`, after one run to warm up.'

async function afterWarmUp(runs, command, env) {
  await measure(command, { env })
  return median(runs, command, { env })
}

export async function* rows({ packages, only, flags, runs }) {
  if (packages === undefined) return
  const cargoMiri = process.env.PEER_CARGO_MIRI?.split(' ')
  const manifestOf = (name) => resolve(packages, name, 'Cargo.toml')
  const names = readdirSync(packages).filter((name) => only.test(name) && existsSync(manifestOf(name)))
  const ratios = []
  for (const name of names) {
    const args = ['run', '--manifest-path', manifestOf(name)]
    const env = { MIRIFLAGS: flags.join(' '), CARGO_TARGET_DIR: join(scratch('packages'), name) }
    const ours = await afterWarmUp(runs, tsmiri(...args), env)
    const row = { Package: name, Time: formatSeconds(ours.seconds), Memory: formatBytes(ours.peakBytes) }
    if (cargoMiri) {
      const theirs = await afterWarmUp(runs, [...cargoMiri, ...args], env)
      ratios.push(theirs.seconds / ours.seconds)
      row["Miri's time"] = formatSeconds(theirs.seconds)
      row['Speed-up'] = formatRatio(ratios.at(-1))
    }
    yield row
  }
  if (ratios.length > 1) yield { Package: 'Geometric mean', 'Speed-up': formatRatio(geometricMean(ratios)) }
}
