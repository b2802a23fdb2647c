import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import {
  bundleOf,
  formatBytes,
  formatRatio,
  formatSeconds,
  freshCache,
  geometricMean,
  measure,
  median,
  root,
  tsmiri,
} from '../measure.mjs'

export const title =
  "Workloads: a first run, as a whole process, from a bundle. Miri's time includes compiling the file."

/** A wrong answer has no time worth quoting. */
async function checked(runs, command, expected) {
  const result = await median(runs, command, () => ({ env: freshCache() }))
  if (result.stdout.trim() !== expected)
    throw new Error(`${command.join(' ')} printed ${result.stdout}, not ${expected}`)
  return result
}

export async function* rows({ only, flags, runs, tenTimes, miri }) {
  const workloads = JSON.parse(readFileSync(join(root, 'bench/workloads/expected.json'), 'utf8'))
  await measure(tsmiri('setup'))
  const ratios = {}
  for (const { name, size, stdout, stdoutAtTenTimes } of workloads.filter((workload) =>
    only.test(workload.name),
  )) {
    const file = `bench/workloads/${name}.rs`
    const command = tsmiri('run', await bundleOf(file), ...flags)
    const ours = await checked(runs, [...command, '--', String(size)], stdout)
    const alone = await checked(1, [...command, '-Ztsmiri-disable-optimizations', '--', String(size)], stdout)
    const larger = tenTimes && (await checked(runs, [...command, '--', String(size * 10)], stdoutAtTenTimes))
    const row = {
      Workload: name,
      Time: formatSeconds(ours.seconds),
      Memory: formatBytes(ours.peakBytes),
      'Interpreter alone': formatSeconds(alone.seconds),
      ...(larger && {
        'Time at 10x': formatSeconds(larger.seconds),
        'Memory at 10x': formatBytes(larger.peakBytes),
      }),
    }
    if (miri) {
      const peer = [...miri, '--edition=2021', ...flags, file, '--']
      const theirs = await checked(1, [...peer, String(size)], stdout)
      const found = {
        'Speed-up': theirs.seconds / ours.seconds,
        'Of the interpreter': theirs.seconds / alone.seconds,
      }
      if (larger) {
        // Miri would need minutes for the larger size. Nine more units take it at least nine times the first.
        const unit = theirs.seconds - (await measure([...peer, '0'])).seconds
        found['Of hot code'] = (9 * unit) / Math.max(larger.seconds - ours.seconds, 0.05)
      }
      row["Miri's time"] = formatSeconds(theirs.seconds)
      row["Miri's memory"] = formatBytes(theirs.peakBytes)
      for (const [column, ratio] of Object.entries(found)) {
        ratios[column] = [...(ratios[column] ?? []), ratio]
        row[column] = formatRatio(ratio)
      }
    }
    yield row
  }
  const means = Object.entries(ratios).map(([column, all]) => [column, formatRatio(geometricMean(all))])
  if (ratios['Speed-up']?.length > 1) yield { Workload: 'Geometric mean', ...Object.fromEntries(means) }
}
