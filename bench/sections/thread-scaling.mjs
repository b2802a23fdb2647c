import { bundleOf, formatBytes, formatRatio, formatSeconds, median, tsmiri } from '../measure.mjs'

export const title = 'Many threads: the whole process, at one size and at ten times that'

const cases = [
  { name: 'Spawned and joined in turn', mode: 'joined', count: 1000 },
  { name: 'In one scope after another', mode: 'scoped', count: 1000 },
  { name: 'Alive at once', mode: 'together', count: 100 },
]

export async function* rows({ only, flags, runs }) {
  for (const { name, mode, count } of cases.filter((each) => only.test(each.name))) {
    const command = tsmiri('run', await bundleOf('bench/programs/many_threads.rs'), ...flags, '--', mode)
    const few = await median(runs, [...command, String(count)])
    const many = await median(runs, [...command, String(count * 10)])
    yield {
      Threads: `${name}: ${count}`,
      Time: formatSeconds(few.seconds),
      'Time at 10x': formatSeconds(many.seconds),
      Growth: formatRatio(many.seconds / few.seconds),
      'Memory at 10x': formatBytes(many.peakBytes),
    }
  }
}
