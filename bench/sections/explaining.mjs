import { bundleOf, formatBytes, formatRatio, formatSeconds, freshCache, median, tsmiri } from '../measure.mjs'

export const title =
  'Explaining a finding: whole processes. The run alone stops just before its finding; an unexplained one is still placed.'

const TREE = ['-Zmiri-tree-borrows']
const late = (kind, size) => ({ program: 'late_findings', args: [size, kind] })
const cases = [
  { name: 'Aliasing on a Vec of 100,000', program: 'aliasing_on_a_vec', args: ['100000'] },
  { name: 'The same, Tree Borrows', program: 'aliasing_on_a_vec', args: ['100000'], own: TREE },
  { name: 'A leak of 100,000 boxes', program: 'many_leaks', args: ['100000'] },
  { name: 'Late use after free', ...late('use-after-free', '300000') },
  { name: 'Out of bounds in a hot loop', ...late('out-of-bounds', '1000000') },
  { name: 'Late data race', ...late('data-race', '300000') },
  { name: 'Late aliasing', ...late('aliasing', '300000') },
  { name: 'Late aliasing, Tree Borrows', ...late('aliasing', '300000'), own: TREE },
  { name: 'Invalidated in a hot loop', ...late('aliasing-midway', '300000') },
  { name: 'Invalidated in a hot loop, Tree Borrows', ...late('aliasing-midway', '300000'), own: TREE },
]

export async function* rows({ only, flags, runs }) {
  for (const { name, program, args, own = [] } of cases.filter((each) => only.test(each.name))) {
    const command = tsmiri('run', await bundleOf(`bench/programs/explaining/${program}.rs`), ...flags, ...own)
    const time = (status, ...words) =>
      median(runs, [...command, ...words], () => ({ env: freshCache(), statuses: [status] }))
    const alone = await time(0, '--', ...args, 'stop')
    const unexplained = await time(1, '-Ztsmiri-disable-explanation', '--', ...args)
    const explained = await time(1, '--', ...args)
    yield {
      Finding: name,
      'Run alone': formatSeconds(alone.seconds),
      Unexplained: formatSeconds(unexplained.seconds),
      Explained: formatSeconds(explained.seconds),
      'Added, in runs': formatRatio(explained.seconds / alone.seconds - 1),
      'Memory alone': formatBytes(alone.peakBytes),
      'Memory explained': formatBytes(explained.peakBytes),
    }
  }
}
