/** What the exporter writes for real Rust. How the engine runs it is tested by the fixtures. */
import { readFileSync } from 'node:fs'
import { homedir, tmpdir } from 'node:os'
import { inflateRawSync } from 'node:zlib'
import { beforeAll, describe, expect, test } from 'vitest'
import { type Body, type Bundle, readBundle, type SpanId, type Type } from '../../src/bundle/index.ts'
import { currentRelease } from '../../src/bundle/releases.ts'
import { BuildError, buildSource, type FileOptions } from '../../src/cargo/index.ts'
import { ensureToolchain } from '../../src/cargo/setup/toolchain.ts'
import { runTool } from '../../src/cargo/tool.ts'
import { unpack } from '../bundle/support.ts'

async function exportSource(source: string, options?: FileOptions): Promise<Bundle & { bytes: Uint8Array }> {
  const { bundlePath } = await buildSource(`#![allow(warnings)] ${source}`, options)
  const bytes = readFileSync(bundlePath)
  return { ...readBundle(bytes, bundlePath), bytes }
}

/** Tries each id until the table ends. */
function find<T>(get: (id: number) => T, isWanted: (item: T) => boolean): T {
  for (let id = 0; ; id++) if (isWanted(get(id))) return get(id)
}

const program = `
use std::{cell::Cell, mem::ManuallyDrop, num::NonZeroU8, ptr::NonNull};
#[repr(i8)] enum Signed { Low = -128, High = 5 }
#[repr(C)] struct Padded(u8, u32);
union Overlay { padded: ManuallyDrop<Padded>, short: u16 }
#[repr(transparent)] struct Wrapper(u32);
struct Endless<T>(T, *const Endless<Option<T>>);
trait Base { fn base(&self) {} }
trait Derived: Base {}
impl Base for u8 {}
impl Derived for u8 {}
fn keep<T>() { let _value: Option<T> = None; }
fn upcast(object: &dyn Derived) -> &dyn Base { object }
fn asserts(é: u8) { assert_eq!(é, 1); }
fn folded() { if cfg!(windows) && cfg!(unix) { never_called() } }
fn never_called() {
    unsafe { std::hint::unreachable_unchecked() }
}
fn main() {
    keep::<(Signed, Overlay, Wrapper, Option<char>, Option<NonZeroU8>, Cell<i32>, Option<NonNull<u8>>, u128)>();
    keep::<(Endless<u8>, *const [u8; usize::MAX], &u64)>();
    let _ = (upcast(&1), &1u8 as &dyn Send, asserts(1), folded());
    let future = async { u128::MAX };
    if std::env::args().count() > 9 { unsafe { std::arch::asm!("nop") } }
    stores().pow(2);
}
fn stores() -> u8 { let borrowed = 1; let pointer = &borrowed; let plain = *pointer; plain }`

describe('a program', () => {
  let bundle: Awaited<ReturnType<typeof exportSource>>
  const typeNamed = (name: string): Type => find(bundle.type, (type) => type.name === name)
  const bodyOf = (name: string): Body => bundle.body(find(bundle.function, (info) => info.name === name).id)
  const terminators = (name: string) => bodyOf(name).blocks.map((block) => block.terminator)
  const textAt = (id: SpanId) => {
    const { file, line, column, endColumn } = bundle.span(id)
    return [...(bundle.sourceLine(file, line) ?? '')].slice(column - 1, endColumn - 1).join('')
  }

  beforeAll(async () => {
    bundle = await exportSource(program, { target: 'x86_64-unknown-linux-gnu' })
  })

  test('has the layouts of its types', () => {
    expect(typeNamed('Signed')).toMatchObject({
      tag: { kind: 'direct', size: 1 },
      variants: [{ discriminant: -128 }, { discriminant: 5 }],
    })
    expect(typeNamed('std::option::Option<char>')).toMatchObject({ tag: { kind: 'niche', start: 0x110000 } })
    expect(typeNamed('Overlay')).toHaveProperty('dataRanges', [
      [0, 2],
      [4, 4],
    ])
    expect([typeNamed('std::cell::Cell<i32>').freeze, typeNamed('Wrapper').freeze]).toEqual([false, true])
  })

  test('has one ABI key for the types that may stand for each other in a call', () => {
    const key = (name: string) => typeNamed(name).abiKey
    expect(key('Wrapper')).toBe(key('u32'))
    expect(key('char')).toBe(key('u32'))
    expect(key('std::option::Option<std::num::NonZero<u8>>')).toBe(key('u8'))
    expect(key('std::option::Option<std::ptr::NonNull<u8>>')).toBe(key('&u64'))
    expect(key('i32')).not.toBe(key('u32'))
    expect(key('usize')).not.toBe(key('&u64'))
  })

  test('keeps pointers to types that have no layout', () => {
    expect(typeNamed('[u8; usize::MAX]')).toMatchObject({ kind: 'foreign', metadata: 'none' })
  })

  test('has the vtables that upcasts lead to', () => {
    const derived = find(bundle.global, (global) => global.kind === 'vtable' && global.traits === 'Derived')
    const [upcast] = derived.kind === 'vtable' ? derived.upcasts : []
    expect(bundle.global(upcast.vtable)).toMatchObject({ traits: 'Base', type: typeNamed('u8').id })
  })

  test("shows a standard macro's code where the user calls it", () => {
    const calls = terminators('asserts').filter((terminator) => terminator.kind === 'call')
    expect(calls.map((call) => textAt(call.span))).toEqual(['assert_eq!(é, 1)'])
    expect(bundle.span(calls[0].location ?? -1)).toMatchObject({ line: 14, column: 21 })
  })

  test('leaves out a branch that a constant rules out, but lists it as coverable', () => {
    expect(terminators('folded').map(({ kind }) => kind)).not.toContain('call')
    const [{ lines, unsafeBlocks }] = bundle.coverable()
    expect(lines).toContain(17)
    expect(lines).not.toContain(4)
    expect(unsafeBlocks.map(({ line, column }) => `${line}:${column}`)).toEqual(['17:5', '24:39'])
  })

  test('has storage statements only for locals whose address is taken', () => {
    const { locals, blocks } = bodyOf('stores')
    const started = blocks.flatMap((block) => block.statements).filter((it) => it.kind === 'storage-live')
    expect(started.map((it) => 'local' in it && locals[it.local].name)).toEqual(['borrowed'])
  })

  test("has an intrinsic's fallback only if it checks all that the intrinsic does", () => {
    const intrinsic = (name: string) =>
      find(bundle.function, ({ implementation: it }) => it.kind === 'intrinsic' && it.name === name)
        .implementation
    expect(intrinsic('cold_path')).toHaveProperty('hasFallback', true)
    expect(intrinsic('is_val_statically_known')).toHaveProperty('hasFallback', false)
  })

  test('makes a function of a block of inline assembly', () => {
    const { implementation } = find(bundle.function, (it) => it.implementation.kind === 'assembly')
    expect(implementation).toMatchObject({ template: 'nop', isAttSyntax: false, operands: [] })
  })

  test('is of the release and the format that the table of releases gives', async () => {
    const { manifest, bytes } = await exportSource('fn main() {}')
    expect([manifest.rustcVersion.split(' ')[0], bytes[4]]).toEqual([
      currentRelease.rust,
      currentRelease.formats.at(-1),
    ])
  })

  test("has the target's C types and constants", () => {
    const { systemTypes, systemConstants } = bundle.manifest
    expect(bundle.type(systemTypes.get('stat') ?? -1).size).toBe(144)
    expect([systemConstants.get('ENOENT'), systemConstants.get('AT_FDCWD')]).toEqual([2, -100])
  })

  test('names no folder of this machine, nor the line of an async block', () => {
    const chunks = Object.values(unpack(bundle.bytes)).flat()
    const text = Buffer.concat(chunks.map(({ packed }) => inflateRawSync(packed))).toString('latin1')
    expect(text).toContain('{async block@main::{closure#0}}')
    for (const folder of [homedir(), tmpdir()]) expect(text.includes(`${folder}/`)).toBe(false)
  })
})

test.each([
  [
    'a failing constant',
    'fn f<const N: u8>() { if false { const { assert!(N > 0) } } } fn main() { f::<0>() }',
    'N > 0',
  ],
  ['endless instantiation', 'fn f<T>(x: T) { f(Some(x)) } fn main() { f(1) }', 'reached the recursion limit'],
  ['a value too big for the target', 'fn main() { let x = [0u8; usize::MAX]; }', 'too big'],
])('%s is a build error, as in rustc', async (_, source, message) => {
  const error = await exportSource(source).catch((thrown: unknown) => thrown)
  expect(error).toBeInstanceOf(BuildError)
  expect(error).toHaveProperty('output', expect.stringContaining(message))
})

test('`String`, the type of panic messages, has one name whatever the crate calls it', async () => {
  const bundle = await exportSource(
    '#![no_std] extern crate alloc as heap; extern crate std; fn main() { heap::string::String::new(); }',
  )
  const { signature } = find(bundle.function, (info) => info.name === 'heap::string::String::new')
  expect(bundle.type(bundle.signature(signature).result).name).toBe('std::string::String')
})

test('a long list of function pointers is not mistaken for recursion', async () => {
  const closures = Array.from({ length: 300 }, (_, value) => `|| ${value}`).join()
  const bundle = await exportSource(`static ALL: &[fn() -> u32] = &[${closures}]; fn main() { ALL[0](); }`)
  expect(find(bundle.function, (info) => info.name === 'ALL::{closure#299}').crate).toBe('main')
})

describe('tests', () => {
  const crate = (first: string, shared: string) => `
    static SHARED: u32 = ${shared};
    fn even(n: u32) -> bool { n == SHARED || !even(n - 1) }
    #[test] fn edited() { ${first} }
    #[test] #[should_panic = "no"] fn uses_shared() { assert!(even(4)) }
    mod inner {
        #[test] #[ignore = "slow"] #[tsmiri::expect(ub = "aliasing", leak)] #[tsmiri::flags("-Za\\tb")]
        fn apart() { (|| 1)(); }
    }
    fn holder() { #[test] fn unnameable() {} }`
  const testsOf = async (source: string) => (await exportSource(source, { test: true })).manifest.tests ?? []

  test('have what their attributes say', async () => {
    expect(await testsOf(crate('', '0'))).toMatchObject([
      { name: 'edited', ignore: null, shouldPanic: null, annotations: [] },
      {
        name: 'inner::apart',
        ignore: { reason: 'slow' },
        annotations: [
          {
            name: 'expect',
            args: [
              { key: 'ub', value: 'aliasing' },
              { key: 'leak', value: null },
            ],
          },
          { name: 'flags', args: [{ key: null, value: '-Za\tb' }] },
        ],
      },
      { name: 'uses_shared', shouldPanic: { expected: 'no' } },
    ])
  })

  test('change their fingerprint only with what they can reach', async () => {
    const before = await testsOf(crate('', '0'))
    const changedBy = async (source: string) =>
      (await testsOf(source))
        .filter((it, at) => it.fingerprint !== before[at].fingerprint)
        .map((it) => it.name)
    expect(await changedBy(crate('std::collections::HashMap::from([(1, "a")]);', '0'))).toEqual(['edited'])
    expect(await changedBy(crate('', '1'))).toEqual(['uses_shared'])
    // A panic's location is data that the program can read.
    expect(await changedBy(crate('\n', '0'))).toEqual(['uses_shared'])
  })
})

test.each([
  'x86_64-unknown-linux-gnu',
  'i686-unknown-linux-gnu',
  'aarch64-unknown-linux-gnu',
  's390x-unknown-linux-gnu',
  'mips64-unknown-linux-gnuabi64',
  'aarch64-apple-darwin',
  'x86_64-apple-darwin',
  'x86_64-pc-windows-gnu',
  'x86_64-pc-windows-msvc',
  'x86_64-unknown-linux-gnu -Ctarget-cpu=x86-64-v2',
  'x86_64-unknown-linux-gnu -Ctarget-cpu=x86-64-v3',
  'x86_64-unknown-linux-gnu -Ctarget-cpu=x86-64-v4',
])("%s has rustc's own target features", async (target) => {
  const { compiler, exporter, env } = await ensureToolchain({})
  const featuresBy = async (program: string) => {
    const args = ['--print=cfg', '--target', ...target.split(' ')]
    const { stdout } = await runTool(program, args, { env: { ...env, RUSTC_BOOTSTRAP: '1' } })
    expect(stdout).toContain('target_arch')
    return stdout.split('\n').filter((line) => line.startsWith('target_feature'))
  }
  expect(await featuresBy(exporter.path)).toEqual(await featuresBy(compiler.rustc))
})
