/** Code that was kept for one bundle runs in another, where each record has another number. */
import { expect, test } from 'vitest'
import { idsAsKeys, type Keys } from '../../../src/engine/index.ts'
import { MemoryStores, runTests } from '../../support/kept-code.ts'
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

const options = { optimizeAfter: 20 }

function runAll({ bundle, keys }: Built, names: readonly string[], stores?: MemoryStores) {
  return runTests(bundle, names, options, stores && { keys, forMode: stores.forMode })
}

test('it does what fresh code does, and little is optimised again', async () => {
  const build = buildWithKeys()
  const stores = new MemoryStores()
  const names = ['computes', 'panics', 'breaks_a_protector']
  const first = runAll(await build(program(2)), names, stores)
  expect(names.map((name) => first[name].outcome.outcome)).toEqual(['pass', 'panic', 'ub'])
  expect(stores.takeAdded().join()).toMatch(/direct .*resumable |resumable .*direct /)
  for (const factor of [2, 3]) {
    const other = await build(program(factor) + renumbering)
    const alone = new MemoryStores()
    expect(runAll(other, names, stores)).toEqual(runAll(other, names, alone))
    const added = stores.takeAdded().length
    expect(added).toBeLessThan(alone.takeAdded().length / 2)
    if (factor === 3) expect(added).toBeGreaterThan(0)
  }
})

test('a function of one key is kept as the same code in both, and no key is missing', async () => {
  const build = buildWithKeys()
  function keptFor({ bundle }: Built, keys: Keys) {
    const stores = new MemoryStores()
    const store = stores.forMode('')
    runTests(bundle, ['computes', 'panics'], { optimizeAfter: 0 }, { keys, forMode: () => store })
    const kept = stores.takeAdded().map((name) => {
      const { source, notes } = store.find(name) as { source: string; notes: string }
      return [name, { source: source.replace(/ f\d+\(/, '('), notes }] as const
    })
    return new Map(kept)
  }
  const [first, second] = [await build(program(2)), await build(program(2) + renumbering)]
  const [before, after] = [keptFor(first, first.keys), keptFor(second, second.keys)]
  expect(before.size).toBe(keptFor(first, idsAsKeys).size)

  const common = [...before.keys()].filter((name) => after.has(name))
  expect(common.length).toBeGreaterThan(before.size / 2)
  for (const name of common) expect(after.get(name)).toEqual(before.get(name))
})

/** Which of `low` and `high` gets its register first depends on the branch that is lowered first. */
const twoHistories = `
use std::hint::black_box;
struct Shown(u32);
impl Drop for Shown { fn drop(&mut self) { if std::thread::panicking() { println!("{}", self.0) } } }
fn pair(is_rising: bool, at: u32) -> u32 {
    let (low, high, first, second);
    if is_rising { low = at + 1; high = at + 1000; first = Shown(at + 3); second = Shown(at + 4) }
    else { second = Shown(at + 6); first = Shown(at + 5); high = at + 2000; low = at + 2 }
    if at == 99 { panic!("{} {}", low + 0, high + 0) }
    low + high
}
fn work(is_rising: bool) { for at in 0..100 { black_box(pair as fn(bool, u32) -> u32)(is_rising, at); } }
#[test] fn rises() { work(true) }
#[test] fn falls() { work(false) }
#[test] fn rises_on_a_thread() { std::thread::spawn(|| work(true)).join().unwrap() }
#[test] fn falls_on_a_thread() { std::thread::spawn(|| work(false)).join().unwrap() }`

test('a panic finds its values in it, though the blocks were lowered in another order', async () => {
  const build = buildWithKeys()
  const [first, second] = [await build(twoHistories), await build(twoHistories + renumbering)]
  const stores = new MemoryStores()
  runAll(first, ['rises', 'rises_on_a_thread'], stores)
  const names = ['falls', 'falls_on_a_thread']
  const kept = runAll(second, names, stores)
  for (const name of names) expect(kept[name].output).toMatch(/^101 2099$.*^105\n104$/ms)
  expect(kept).toEqual(runAll(second, names))

  let id = 0
  while (!/\bpair$/.test(second.bundle.function(id).name)) id++
  const key = second.keys.name('functions', id)
  expect([...stores.found]).toEqual(expect.arrayContaining([`direct ${key}`, `resumable ${key}`]))
})
