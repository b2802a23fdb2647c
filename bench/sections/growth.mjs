import { bundleOf, formatBytes, formatRatio, formatSeconds, median, tsmiri } from '../measure.mjs'

export const title = 'Growth: the whole process, at one size and at four times that'

const TREE = '-Zmiri-tree-borrows'
const ALONE = '-Ztsmiri-disable-optimizations'

const live = { program: 'live', count: 250_000 }
const exposed = { program: 'exposed', count: 25_000, flags: ['-Zmiri-permissive-provenance'] }
const partlyCells = { program: 'partly_cells', count: 50_000 }
const large = { program: 'large', count: 1000 }

const inBothModels = (each) => [each, { ...each, name: `${each.name}, Tree Borrows`, flags: [TREE] }]

const cases = [
  ...[
    { ...live, name: 'Live boxes, collected', mode: 'collected' },
    { ...live, name: 'Live boxes, pushed', mode: 'pushed' },
    { ...live, name: 'Live strings', mode: 'strings' },
    { ...live, name: 'Live `Rc`s', mode: 'counted' },
    { ...live, name: 'Live list nodes', mode: 'linked' },
  ].flatMap(inBothModels),
  { ...live, name: 'Live boxes, interpreter alone', mode: 'collected', flags: [ALONE] },
  { ...exposed, name: 'Exposed in rising order', mode: 'rising' },
  { ...exposed, name: 'Exposed in falling order', mode: 'falling' },
  { ...exposed, name: 'Exposed in no order', mode: 'scattered' },
  ...[
    { ...partlyCells, name: 'Partly cells, indexed', mode: 'indexed' },
    { ...partlyCells, name: 'Partly cells, resliced', mode: 'resliced' },
    { ...partlyCells, name: 'Partly cells, shrinking', mode: 'shrinking' },
    { ...partlyCells, name: 'Partly cells, pushed to', mode: 'pushed' },
    { ...partlyCells, name: 'Partly cells, written', mode: 'written' },
    { ...partlyCells, name: 'Partly cells, in an `Rc`', mode: 'counted' },
  ].flatMap(inBothModels),
  { ...large, name: 'Large, reserved', mode: 'reserved' },
  { ...large, name: 'Large, zeroed', mode: 'zeroed' },
  { ...large, name: 'Large, of varied sizes', mode: 'varied' },
  { ...large, name: 'Large, grown', mode: 'grown' },
]

export async function* rows({ only, flags: given, runs }) {
  for (const { name, program, mode, count, flags = [] } of cases.filter((each) => only.test(each.name))) {
    const bundle = await bundleOf(`bench/programs/growth/${program}.rs`)
    const command = tsmiri('run', bundle, ...flags, ...given, '--', mode)
    const few = await median(runs, [...command, String(count)])
    const many = await median(runs, [...command, String(count * 4)])
    yield {
      Work: `${name}: ${count}`,
      Time: formatSeconds(few.seconds),
      Memory: formatBytes(few.peakBytes),
      'Time at 4x': formatSeconds(many.seconds),
      'Memory at 4x': formatBytes(many.peakBytes),
      Growth: formatRatio(many.seconds / few.seconds),
    }
  }
}
