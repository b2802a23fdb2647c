import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import {
  bundleOf,
  formatBytes,
  formatRatio,
  formatSeconds,
  measure,
  median,
  scratch,
  tsmiri,
} from '../measure.mjs'

export const title = 'Start-up and small runs'

/** A bundle of `count` tests. `body` may use the test's number, `N`. */
function suiteOf(name, count, body) {
  const tests = Array.from(
    { length: count },
    (_, at) => `#[test]\nfn case_${at}() { const N: u32 = ${at}; ${body} }\n`,
  )
  const file = join(scratch('suites'), `${name}_${count}.rs`)
  writeFileSync(file, tests.join(''))
  return bundleOf(file, '--tests')
}

const test = (bundle, jobs) => tsmiri('test', bundle, '--no-cache', '--jobs', String(jobs))

async function twoWorkersAgainstOne(count) {
  const body =
    'let mut items: Vec<u32> = (0..2000).map(|i| (i * 7919 + N) % 2003).collect(); items.sort(); assert!(items.is_sorted());'
  const bundle = await suiteOf('sorting', count, body)
  // So that both of the timed runs find the optimised code kept.
  await measure(test(bundle, 2))
  const [one, two] = [await measure(test(bundle, 1)), await measure(test(bundle, 2))]
  return formatRatio(one.seconds / two.seconds)
}

const measures = {
  async 'Hello world from a bundle'(runs) {
    const bundle = await bundleOf('bench/programs/hello.rs')
    const node = await median(runs, [process.execPath, '-e', '0'])
    const { seconds } = await median(runs, tsmiri('run', bundle))
    return `${formatSeconds(seconds)}, where \`node -e 0\` takes ${formatSeconds(node.seconds)}`
  },

  async 'A 256 MB zeroed Vec, touched at both ends'(runs) {
    const { seconds, peakBytes } = await median(
      runs,
      tsmiri('run', await bundleOf('bench/programs/zeroed.rs')),
    )
    return `${formatSeconds(seconds)}, ${formatBytes(peakBytes)}`
  },

  async 'One more trivial test'(runs) {
    const body = 'assert_eq!(std::hint::black_box(N) + 1, N + 1);'
    const few = await median(runs, test(await suiteOf('trivial', 10, body), 1))
    const many = await median(runs, test(await suiteOf('trivial', 510, body), 1))
    return `${(((many.seconds - few.seconds) / 500) * 1000).toFixed(2)} ms`
  },

  'Two workers against one, on 200 similar tests': () => twoWorkersAgainstOne(200),
  'Two workers against one, on 1,000 similar tests': () => twoWorkersAgainstOne(1000),

  async '`tsmiri setup` when all is there'(runs) {
    await measure(tsmiri('setup'))
    return formatSeconds((await median(runs, tsmiri('setup'))).seconds)
  },
}

export async function* rows({ only, runs }) {
  for (const [name, take] of Object.entries(measures).filter(([key]) => only.test(key))) {
    yield { Measure: name, Measured: await take(Math.max(runs, 5)) }
  }
}
