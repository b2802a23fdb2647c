import { join } from 'node:path'
import { afterAll, expect, test } from 'vitest'
import { buildCrate } from '../../src/cargo/index.ts'
import { listTests, planTest, Runner } from '../../src/runner/index.ts'

const path = join(import.meta.dirname, '../../fixtures/system/Cargo.toml')
const runner = new Runner()
afterAll(() => runner.close())

// The committed bundle shows that all of these pass on x86_64 Linux.
test.each([
  ['mips64-unknown-linux-gnuabi64', { 'portability::reads_a_little_endian_field_in_native_order': 'panic' }],
  ['i686-unknown-linux-gnu', { 'portability::takes_a_pointer_for_eight_bytes': 'out-of-bounds' }],
  ['aarch64-apple-darwin', {}],
  ['x86_64-pc-windows-msvc', {}],
])('on %s the system fixture fails in %j alone', async (target, expected) => {
  const [{ bundlePath }] = await buildCrate({ path, target, cargoArgs: ['--lib'] })
  const results = await Promise.all(listTests(bundlePath).map((each) => runner.runTest(planTest(each, {}))))
  const failures = results.flatMap(({ name, status, run }) =>
    status === 'failed' ? [[name, run?.outcome.kind ?? run?.outcome.outcome]] : [],
  )
  expect(Object.fromEntries(failures)).toEqual(expected)
  expect(results.filter(({ status }) => status === 'passed').length).toBeGreaterThan(25)
})
