import { join } from 'node:path'
import { afterAll, expect, test } from 'vitest'
import { buildCrate, buildSource } from '../../src/cargo/index.ts'
import { listTests, outputText, planTest, Runner } from '../../src/runner/index.ts'
import { readText } from '../manual/examples.ts'

const path = join(import.meta.dirname, '../../fixtures/system/Cargo.toml')
const runner = new Runner()
afterAll(() => runner.close())

// The committed bundle shows that all of these pass on x86_64 Linux.
test.each([
  ['mips64-unknown-linux-gnuabi64', { 'portability::reads_a_little_endian_field_in_native_order': 'panic' }],
  ['i686-unknown-linux-gnu', { 'portability::takes_a_pointer_for_eight_bytes': 'out-of-bounds' }],
  ['aarch64-unknown-linux-gnu', {}],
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

const describesItself = `#[cfg(unix)]
fn page_size() -> u32 {
    extern "C" { fn getpagesize() -> i32; }
    unsafe { getpagesize() as u32 }
}
#[cfg(windows)]
fn page_size() -> u32 {
    extern "system" { fn GetSystemInfo(info: *mut [u64; 6]); }
    let mut info = [0; 6];
    unsafe { GetSystemInfo(&mut info) };
    (info[0] >> 32) as u32
}
fn main() {
    let order = if 1u16.to_ne_bytes()[0] == 1 { "little" } else { "big" };
    println!("{} bits | {order} | {} KiB", usize::BITS, page_size() / 1024);
    println!("{}", std::ffi::c_char::MIN);
}`

const rows = [...readText('docs/targets.md').matchAll(/^\| `(\w+-\w+-[\w-]+)`.*? \| (.* KiB) \|(.*)\|$/gm)]

test.for(rows.map((row) => row.slice(1)))('%s is as the manual says: %s', async ([target, facts, finds]) => {
  const { bundlePath } = await buildSource(describesItself, { target })
  const [printedFacts, leastChar] = outputText(await runner.run({ bundlePath })).split('\n')
  expect(printedFacts).toBe(facts)
  if (finds.includes('`c_char` to be signed')) expect(leastChar).toBe('0')
})
