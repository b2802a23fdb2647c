import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import {
  bundleOf,
  formatBytes,
  formatRatio,
  formatSeconds,
  geometricMean,
  median,
  root,
  tsmiri,
} from '../measure.mjs'

export const title = "Workloads: the whole process, from a bundle. Miri's time includes compiling the file."

/** A wrong answer has no time worth quoting. */
async function checked(runs, command, expected) {
  const result = await median(runs, command)
  if (result.stdout.trim() !== expected)
    throw new Error(`${command.join(' ')} printed ${result.stdout}, not ${expected}`)
  return result
}

export async function* rows({ only, flags, runs, tenTimes, miri }) {
  const workloads = JSON.parse(readFileSync(join(root, 'bench/workloads/expected.json'), 'utf8'))
  const ratios = []
  for (const { name, size, stdout, stdoutAtTenTimes } of workloads.filter((workload) =>
    only.test(workload.name),
  )) {
    const file = `bench/workloads/${name}.rs`
    const command = tsmiri('run', await bundleOf(file), ...flags, '--')
    const ours = await checked(runs, [...command, String(size)], stdout)
    const row = { Workload: name, Time: formatSeconds(ours.seconds), Memory: formatBytes(ours.peakBytes) }
    if (tenTimes) {
      const larger = await checked(runs, [...command, String(size * 10)], stdoutAtTenTimes)
      row['Time at 10x size'] = formatSeconds(larger.seconds)
      row['Memory at 10x size'] = formatBytes(larger.peakBytes)
    }
    if (miri) {
      const theirs = await checked(
        runs,
        [...miri, '--edition=2021', ...flags, file, '--', String(size)],
        stdout,
      )
      ratios.push(theirs.seconds / ours.seconds)
      row["Miri's time"] = formatSeconds(theirs.seconds)
      row["Miri's memory"] = formatBytes(theirs.peakBytes)
      row['Speed-up'] = formatRatio(ratios.at(-1))
    }
    yield row
  }
  if (ratios.length > 1) yield { Workload: 'Geometric mean', 'Speed-up': formatRatio(geometricMean(ratios)) }
}
