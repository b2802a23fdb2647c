import { EventEmitter, once } from 'node:events'
import { mkdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { startVitest } from 'vitest/node'
import { tsmiri as plugin } from '../../dist/plugin.js'
import { formatSeconds, median, root, scratch, tsmiri } from '../measure.mjs'

export const title = 'Reruns of a crate of 100 tests'

const testCount = 100

/** `edit` goes into one line of one test. */
function librarySource(edit) {
  const test = (index) => `#[test]
fn sorts_${index}() {
    let mut items: Vec<u64> = (0..20).map(|item| item * ${index === 50 ? edit : index} % 17).collect();
    items.sort();
    assert!(items.is_sorted());
}
`
  return Array.from({ length: testCount }, (_, index) => test(index)).join('\n')
}

function writeCrate() {
  const folder = scratch('watch')
  mkdirSync(join(folder, 'src'), { recursive: true })
  writeFileSync(join(folder, 'Cargo.toml'), '[package]\nname = "sorts"\nedition = "2021"\n[workspace]\n')
  writeFileSync(join(folder, 'src/lib.rs'), librarySource(1))
  const config = "import { tsmiri } from '../../../dist/plugin.js'\nexport default { plugins: [tsmiri()] }\n"
  writeFileSync(join(folder, 'vitest.config.mjs'), config)
  return folder
}

async function* watchRows(folder, runs) {
  const events = new EventEmitter()
  const reporters = [{ onTestRunEnd: (modules) => events.emit('end', modules) }]
  const options = { root: folder, config: false, watch: true, reporters }
  const vitest = await startVitest('test', [], options, { plugins: [plugin()] })

  async function row(name, trigger) {
    const samples = []
    while (samples.length < runs) {
      const [started, ended] = [performance.now(), once(events, 'end')]
      await trigger()
      const [modules] = await ended
      const seconds = (performance.now() - started) / 1000
      const passed = modules.flatMap((module) => [...module.children.allTests('passed')])
      if (passed.length !== testCount) throw new Error(`${name}: only ${passed.length} tests passed`)
      samples.push({ seconds, ran: passed.filter((test) => !test.meta().rust.cached).length })
    }
    const { seconds, ran } = samples.sort((a, b) => a.seconds - b.seconds)[Math.floor(runs / 2)]
    return { Measure: name, Time: formatSeconds(seconds), 'Tests run': ran }
  }

  try {
    const edit = () => writeFileSync(join(folder, 'src/lib.rs'), librarySource(Date.now()))
    yield await row('Watch mode, from saving one test to the result', edit)
    const all = await vitest.globTestSpecifications()
    yield await row('Watch mode, unchanged rerun', () => vitest.rerunTestSpecifications(all))
  } finally {
    await vitest.close()
  }
}

export async function* rows({ runs }) {
  const folder = writeCrate()
  yield* watchRows(folder, runs)
  const commands = {
    '`vitest run`, unchanged, whole process': [
      process.execPath,
      join(root, 'node_modules/vitest/vitest.mjs'),
      'run',
    ],
    '`tsmiri test`, unchanged, whole process': tsmiri('test'),
  }
  for (const [name, command] of Object.entries(commands)) {
    yield { Measure: name, Time: formatSeconds((await median(runs, command, { cwd: folder })).seconds) }
  }
}
