/** Holds the exporter's two shortcuts, the base and rustc's incremental cache, to a whole export from nothing. */
import { readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { Container } from '../../src/bundle/container.ts'
import { readBase } from '../../src/bundle/decode-manifest.ts'
import { readBundle } from '../../src/bundle/index.ts'
import { ensureToolchain } from '../../src/cargo/setup/toolchain.ts'
import { runTool } from '../../src/cargo/tool.ts'
import { temporaryFolder, writeFiles } from '../support/command.ts'
import { repository } from '../support/project.ts'

/** Bases that set-up has not made are kept in the folder `kept`. */
async function exportIn(cwd: string, args: string[], variables = {}): Promise<Buffer> {
  const { exporter, target, env } = await ensureToolchain({})
  const all = ['--target', target, '--cap-lints=allow', '--edition=2024', '-o', 'out', ...args]
  const options = { cwd, env: { ...env, TSMIRI_KEYS: join(cwd, 'kept'), ...variables } }
  const { succeeded, stderr } = await runTool(exporter.path, all, options)
  expect(succeeded, stderr).toBe(true)
  return readFileSync(join(cwd, 'out'))
}

/** A fingerprint covers all that a test reaches, with every name, and which constants share their memory. */
const fingerprints = (bytes: Buffer) =>
  readBundle(bytes, 'bundle').manifest.tests?.map(({ name, fingerprint }) => [name, fingerprint])

async function expectAsWhole(cwd: string, args: string[], hasBase = true): Promise<void> {
  const onBase = await exportIn(cwd, ['--test', ...args])
  const whole = await exportIn(cwd, ['--test', ...args], { TSMIRI_NO_BASE: '1' })
  expect([onBase, whole].map((bytes) => readBase(new Container(bytes, 'bundle')) !== null)).toEqual([
    hasBase,
    false,
  ])
  expect(fingerprints(whole)).not.toEqual([])
  expect(fingerprints(onBase)).toEqual(fingerprints(whole))
}

const usual = `#[test] fn formats() {
    let items: std::vec::Vec<_> = ["", "a"].iter().map(|item| std::format!("{:?}", Some(item))).collect();
    assert_eq!(std::thread::spawn(move || items.len() + 1).join().unwrap(), 3);
}`

describe('a bundle on a base has the fingerprints of a whole one', () => {
  test.each(['language', 'aliasing', 'threads'])('for the fixtures of %s', async (name) => {
    await expectAsWhole(temporaryFolder(), [join(repository, 'fixtures', name, 'src/lib.rs')])
  })

  // Set-up's bases are at hand each time, and would be taken if their names missed the difference.
  test.each([
    ['without std', '#![no_std] extern crate std;', []],
    ['with another name for alloc', 'extern crate alloc as heap;', []],
    ['with an allocator', '#[global_allocator] static A: std::alloc::System = std::alloc::System;', []],
    ['that aborts', '', ['-Cpanic=abort', '-Zpanic-abort-tests']],
    ['with no debug assertions', '', ['-C', 'debug-assertions=off', '-Coverflow-checks=on']],
    ['with no overflow checks', '', ['-Coverflow-checks=off']],
    ['with optimised MIR', '', ['-Zmir-opt-level=2']],
  ])('for a crate %s', async (_, head, args) => {
    await expectAsWhole(temporaryFolder({ 'lib.rs': `${head}\n${usual}` }), ['lib.rs', ...args])
  })

  test("for a crate whose dependency re-exports the library's types", async () => {
    const cwd = temporaryFolder({
      'near.rs': 'pub use std::ptr::NonNull;',
      'lib.rs': `use near as _;\n${usual}`,
    })
    writeFileSync(join(cwd, 'libnear.rlib'), await exportIn(cwd, ['near.rs', '--crate-type=rlib']))
    await expectAsWhole(cwd, ['lib.rs', '--extern=near=libnear.rlib'])
  })

  test('and is exported whole if it upcasts a vtable of the base', async () => {
    const upcasts = `#[test] fn upcasts() {
    let _ = Box::new(1) as Box<dyn std::any::Any + Send> as Box<dyn Send>;
}`
    await expectAsWhole(temporaryFolder({ 'lib.rs': upcasts }), ['lib.rs'], false)
  })
})

test('a bundle has the same bytes whether its base is made, kept or damaged', async () => {
  const cwd = temporaryFolder({ 'lib.rs': usual })
  const build = (variables = {}) =>
    exportIn(cwd, ['lib.rs', '--test'], { TSMIRI_BASES: undefined, ...variables })
  const first = await build()
  const bases = readdirSync(join(cwd, 'kept')).filter((name) => name.endsWith('.base'))
  expect(bases).toHaveLength(1)
  const path = join(cwd, 'kept', bases[0])
  const sound = readFileSync(path)
  expect((await build()).equals(first)).toBe(true)
  expect((await exportIn(cwd, ['lib.rs', '--test'])).equals(first)).toBe(true)

  writeFileSync(path, Buffer.from(sound).fill(7, 5000, 5010))
  expect((await build()).equals(first)).toBe(true)
  expect(readFileSync(path).equals(sound)).toBe(true)
  expect((await build({ TSMIRI_KEYS: undefined })).equals(first)).toBe(true)
})

test('an incremental build has the bytes of a clean one, through seeded edits', async () => {
  const uses = [
    '"shared"',
    '""',
    'b"shared"',
    '&"shared"',
    '&b"shared"',
    '&[&1u32, &1]',
    'TEXT',
    'TABLE',
    'ALIAS',
    'HOLDER',
    'library::text()',
    'library::TEXT',
    'library::generic::<u8>()',
    'std::any::type_name::<u8>()',
  ]
  const functions = (picks: string[], attribute: string) =>
    picks.map((use, at) => `${attribute} fn f${at}() { std::hint::black_box(${use}); }`).join('\n')
  const items = `const TEXT: &str = "shared"; const TABLE: &[&[u32]] = &[&[1, 2], &[1, 2]];
const ALIAS: &[&[u32]] = TABLE; static HOLDER: (&str, &[&[u32]]) = (TEXT, TABLE);`
  const cwd = temporaryFolder()
  async function build(more: string[]): Promise<Buffer> {
    const library = await exportIn(cwd, ['library.rs', '--crate-type=rlib', ...more])
    writeFileSync(join(cwd, 'liblibrary.rlib'), library)
    return exportIn(cwd, ['lib.rs', '--test', '--extern=library=liblibrary.rlib', ...more])
  }

  const picks = [...uses]
  const edits = fc.sample(fc.tuple(fc.nat(uses.length - 1), fc.constantFrom(...uses)), {
    seed: 1,
    numRuns: 6,
  })
  for (const [round, [at, use]] of edits.entries()) {
    picks[at] = use
    const calls = picks.map((_, index) => `f${index}();`).join(' ')
    writeFiles(cwd, {
      'library.rs': `pub const TEXT: &str = "shared";
pub fn generic<T>() -> &'static str { "shared" }
pub fn text() -> &'static str { let _round = ${round}; "shared" }`,
      'lib.rs': `${items}\n#[test] fn all() { ${calls} }\n${functions(picks, '#[test]')}`,
    })
    const [incremental, clean] = [await build(['-Cincremental=incremental']), await build([])]
    expect(fingerprints(incremental), `after edit ${round}`).toEqual(fingerprints(clean))
    expect(incremental.equals(clean), `after edit ${round}`).toBe(true)
  }
  expect(readdirSync(join(cwd, 'incremental'))).toHaveLength(2)
})
