/** Code that was kept for one bundle runs in another, where each record has another number. */
import { expect, test } from 'vitest'
import type { Bundle } from '../../../src/bundle/index.ts'
import { type CodeStore, Engine } from '../../../src/engine/index.ts'
import { type Built, buildWithKeys } from './build.ts'

/** Has each kind of value that kept code names, in functions that get hot on both kinds of thread. */
const program = (factor: number) => `
use std::{hint::black_box, panic::Location, thread};
static TABLE: [u32; 3] = [3, 5, 7];
#[derive(Clone, Copy, Debug)]
enum Shape { Line(u8), Box(u16, u32), Many([u16; 40]) }
extern "C" { fn fcntl(descriptor: i32, command: i32, ...) -> i32; }
fn factor() -> u32 { ${factor} }
#[track_caller] fn line() -> u32 { Location::caller().line() }
fn step(at: u32, change: fn(u32) -> u32) -> u32 { change(TABLE[at as usize % 3]) * factor() + line() }
fn work() -> u32 { (0..60).map(|at| step(at, |value| value + 1)).sum() }
fn aliased([first, _]: [&mut u8; 2], pointer: *mut u8) { unsafe { *pointer = 1 } }
#[test] fn computes() {
    let shapes = black_box(vec![Shape::Line(1), Shape::Box(2, 3), Shape::Many([4; 40])]);
    println!("{} {} {shapes:?}", work(), thread::spawn(work).join().unwrap());
    println!("{}", unsafe { fcntl(1, 0, 20) });
}
#[test] fn panics() { for at in 0..60 { step(at, |value| value); } step(0, |_| panic!()); }
#[test] fn breaks_a_protector() {
    let pointer = &raw mut *Box::leak(Box::new(0u8));
    aliased([unsafe { &mut *pointer }, &mut 0], pointer);
}`

/** The exporter meets the last test first. */
const renumbering = `
#[test] fn unrelated() {
    extern "C" { fn open(path: *const u8, flags: i32, ...) -> i32; }
    unsafe { open(c"a".as_ptr().cast(), 0, 1u64) };
    println!("{:?}", std::collections::BTreeMap::from([(1i128, 2f32)]));
}`

function memoryStores(): (mode: string) => CodeStore {
  const kept = new Map<string, { source: string; notes: string }>()
  return (mode) => ({
    find: (name) => kept.get(mode + name),
    add: (name, source, notes) => kept.set(mode + name, { source, notes }),
  })
}

test('it does what fresh code does, and little is translated again', async () => {
  const build = buildWithKeys()
  const forMode = memoryStores()
  function runAll({ bundle, keys }: Built, isKept: boolean) {
    let decoded = 0
    const body: Bundle['body'] = (id) => {
      decoded++
      return bundle.body(id)
    }
    const engine = new Engine({ ...bundle, body }, isKept ? { keys, forMode } : undefined)
    const runs = ['computes', 'panics', 'breaks_a_protector'].map((name) => {
      let output = ''
      const write = (_: string, bytes: Uint8Array): void => {
        output += Buffer.from(bytes)
      }
      const outcome = engine.run({ kind: 'test', name }, { optimizeAfter: 20 }, { environment: {}, write })
      return { outcome, output }
    })
    return { runs, decoded }
  }

  const first = runAll(await build(program(2)), true)
  expect(first.runs.map(({ outcome }) => outcome.outcome)).toEqual(['pass', 'panic', 'ub'])
  for (const factor of [2, 3]) {
    const other = await build(program(factor) + renumbering)
    const [fresh, kept] = [runAll(other, false), runAll(other, true)]
    expect(kept.runs).toEqual(fresh.runs)
    expect(kept.decoded).toBeLessThan(fresh.decoded / 2)
  }
})
