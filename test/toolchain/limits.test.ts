/** The limits that docs/limits.md states for a run. Those of a bundle are in test/bundle. */
import { join } from 'node:path'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { buildFile, buildSource } from '../../src/cargo/index.ts'
import { listTests, planTest, Runner, type RustTest } from '../../src/runner/index.ts'

const runner = new Runner({ jobs: 1 })
afterAll(() => runner.close())

let tests: RustTest[]
beforeAll(async () => {
  const options = { test: true, rustcFlags: ['--edition=2024'] }
  tests = listTests((await buildFile(join(import.meta.dirname, 'limits.rs'), options)).bundlePath)
})

test('each test of limits.rs ends as it says', async () => {
  const results = await Promise.all(tests.map((each) => runner.runTest(planTest(each))))
  const failures = results.filter(({ status }) => status !== 'passed')
  expect(failures.map(({ name, reason, run }) => [name, reason, run?.outcome.message])).toEqual([])
  expect(results).not.toEqual([])
})

test.each([
  [1990, { outcome: 'pass' }],
  [2010, { outcome: 'limit', message: 'types nest more than 2000 deep' }],
])('a type of %d layers ends in %j', async (layers, expected) => {
  const structs = Array.from({ length: layers }, (_, below) => `struct S${below + 1}(S${below});`)
  const { bundlePath } = await buildSource(`#![recursion_limit = "4096"]
struct S0(u8);
${structs.join('\n')}
fn main() {
    let boxed: Box<S${layers}> = Box::new(unsafe { std::mem::transmute(7u8) });
    assert_eq!(unsafe { std::mem::transmute::<_, u8>(*boxed) }, 7);
}`)
  expect((await runner.run({ bundlePath })).outcome).toMatchObject(expected)
})

test('a type of no size that nests 2^60 fields is not walked', async () => {
  const structs = Array.from({ length: 60 }, (_, below) => `struct S${below + 1}(S${below}, S${below});`)
  const { bundlePath } = await buildSource(`#![allow(unused)]
use std::hint::black_box;
struct S0;
${structs.join('\n')}
union Either { many: std::mem::ManuallyDrop<S60>, one: u8 }
fn make<T>() -> T { unsafe { std::mem::zeroed() } }
fn main() {
    let mut items = vec![Some(black_box((make::<S60>(), 7u8, &1)))];
    let boxed: Box<dyn std::any::Any> = Box::new(items.pop());
    black_box((Either { one: 1 }, &std::cell::Cell::new(make::<[S60; 3]>())));
    let mut sum = 0;
    for _ in 0..5000 {
        let pair: (S60, u32) = black_box((make(), 1));
        let part = pair.0.0.1;
        sum += pair.1;
    }
    assert_eq!(sum, 5000);
}`)
  expect((await runner.run({ bundlePath })).outcome).toMatchObject({ outcome: 'pass' })
})
