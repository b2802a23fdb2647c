/** An edit changes the fingerprints and the keys of just what reaches it, and renumbering changes none. */
import { join } from 'node:path'
import { execa } from 'execa'
import { expect, test } from 'vitest'
import { librarySearchPath } from '../../../src/cargo/setup/compiler.ts'
import { ensureCompiler } from '../../../src/cargo/setup/toolchain.ts'
import { Dice } from '../../differential/dice.ts'
import { privateCache, temporaryFolder, testLines, tsmiri, writeFiles } from '../../support/command.ts'
import { repository } from '../../support/project.ts'
import { type Built, buildWithKeys } from './build.ts'
import { type EditKind, editKinds, type Versions } from './edits.ts'

const seed = Number(process.env.TSMIRI_FUZZ_SEED ?? 0)
/** Of each kind. The first is left as it is, and the others are edited. */
const programCount = 6

interface Program extends EditKind {
  name: string
  versions: Versions
  isEdited: boolean
}

/** For each module, the fingerprint of its test and the key of its `entry`. */
function hashesIn({ bundle, keys }: Built) {
  const ids = new Map<string, number>()
  return (module: string) => {
    const entry = `${module}::entry`
    for (let id = 0; !ids.has(entry); id++) ids.set(bundle.function(id).name, id)
    const id = ids.get(entry) ?? -1
    const fingerprint = bundle.manifest.tests?.find(({ name }) => name === `${module}::check`)?.fingerprint
    expect(fingerprint).toBeTypeOf('string')
    return { id, fingerprint, key: keys.name('functions', id) }
  }
}

const moduleOf = (name: string, text: string) => `mod ${name} { ${text} #[test] fn check() { entry(); } }\n`

test(`edits change keys, and renumbering does not (seed ${seed})`, async () => {
  const dice = new Dice(seed, 'keys')
  const programs: Program[] = Object.entries(editKinds).flatMap(([name, kind]) =>
    Array.from({ length: programCount }, (_, at) => ({
      ...kind,
      name: `${name}_${at}`,
      versions: kind.make(dice),
      isEdited: at > 0,
    })),
  )
  const namesOf = (wanted: (program: Program) => unknown) => programs.filter(wanted).map(({ name }) => name)
  const sourceOf = (some: readonly Program[], hasEdits = false) =>
    some
      .map(({ name, versions, isEdited }) => moduleOf(name, versions[Number(hasEdits && isEdited)]))
      .join('')
  const fixed = programs.filter(({ readsPosition }) => readsPosition)
  const movable = programs.filter(({ readsPosition }) => !readsPosition)
  const calls = dice.shuffled(programs).map(({ name }) => `${name}::entry();`)

  const build = buildWithKeys()
  // Each has this test, since rustc names libtest's items by the path to the outermost one.
  const withTest = async (source: string, body = '') =>
    hashesIn(await build(`${source} #[test] fn first() { ${body} }`))
  const before = await withTest(sourceOf([...fixed, ...movable]))
  const edited = await withTest(sourceOf([...fixed, ...movable], true))
  const reordered = sourceOf([...fixed, ...dice.shuffled(movable)])
  const renumbered = await withTest(reordered, `vec![1u128]; ${calls.join(' ')}`)
  const changed = (after: typeof before, part: 'id' | 'fingerprint' | 'key') =>
    namesOf(({ name }) => before(name)[part] !== after(name)[part])

  expect(changed(edited, 'fingerprint')).toEqual(namesOf(({ isEdited }) => isEdited))
  expect(changed(renumbered, 'id').length).toBeGreaterThan(programs.length / 2)
  expect(changed(renumbered, 'fingerprint')).toEqual([])

  const ordered = namesOf(({ hasTwinTypes }) => hasTwinTypes)
  expect(changed(edited, 'key')).toEqual(namesOf((each) => each.isEdited && !each.isLeftToRunTime))
  expect(changed(renumbered, 'key').filter((name) => !ordered.includes(name))).toEqual([])
})

test('what lies outside a function counts too', async () => {
  const build = buildWithKeys()
  const plain = moduleOf('plain', 'pub fn entry() -> u8 { 1 }')
  const placed = moduleOf('placed', 'pub fn entry() { std::panic::Location::caller(); }')
  const symbol = (value: number) => `#[no_mangle] extern "C" fn symbol() -> u8 { ${value} }`
  const source = plain + placed + symbol(1)
  const before = hashesIn(await build(source))

  const linked = hashesIn(await build(plain + placed + symbol(2)))
  expect(linked('plain').fingerprint).not.toBe(before('plain').fingerprint)
  expect(linked('plain').key).toBe(before('plain').key)

  // A file that is not found under its name is a dependency's, which may be lowered in another way.
  const renamed = async (name: string) =>
    hashesIn(await build(source, [`--remap-path-prefix=main.rs=${name}`]))
  const [first, second] = [await renamed('first.rs'), await renamed('second.rs')]
  expect(first('plain').key).not.toBe(before('plain').key)
  expect(second('plain').key).toBe(first('plain').key)
  expect(second('placed').key).not.toBe(first('placed').key)
})

test('a result that holds or has read a source position is not used once the lines have moved', async () => {
  const source = `use std::hash::{BuildHasher, RandomState};
#[repr(C)] struct Frame { name_length: usize, path_length: usize, line: u32, column: u32 }
unsafe extern "Rust" {
    safe fn miri_get_backtrace(flags: u64, frames: *mut [*mut (); 100]);
    safe fn miri_resolve_frame(frame: *mut (), flags: u64) -> Frame;
}
fn trace() {
    let mut frames = [std::ptr::null_mut(); 100];
    miri_get_backtrace(1, &mut frames);
    print!("{}", miri_resolve_frame(frames[1], 1).line)
}
fn is_odd() -> bool { RandomState::new().hash_one(0) & 1 == 1 }
#[test] fn plain() {}
#[test] fn traces() { trace() }
#[test] #[tsmiri::flags("-Zmiri-many-seeds=0..6")] fn traces_if_even() { if !is_odd() { trace() } }
#[test] #[tsmiri::flags("-Zmiri-many-seeds=0..6")] fn traces_if_odd() { if is_odd() { trace() } }
#[test] fn warns() { let _pointer = std::hint::black_box(8usize) as *const u8; }
#[test] #[tsmiri::expect(leak)] fn leaks() { std::mem::forget(String::from("a")) }`
  const [cwd, env] = [temporaryFolder(), { TSMIRI_CACHE_DIR: privateCache() }]
  const cachedIn = async (text: string) => {
    writeFiles(cwd, { 'moved.rs': text })
    const { stdout, exitCode } = await tsmiri(['test', 'moved.rs', '--edition=2021', '--jobs=1'], {
      cwd,
      env,
    })
    expect(exitCode, stdout).toBe(0)
    return testLines(stdout).flatMap((line) => (line.endsWith('(cached)') ? line.split(' ')[0] : []))
  }
  expect(await cachedIn(source)).toEqual([])
  expect(await cachedIn(source)).toHaveLength(6)
  expect(await cachedIn(source.replace('#[test]', '\n#[test]'))).toEqual(['plain'])
})

test("the exporter's own tests pass: they hold its hashes to plain walks", async () => {
  const { cargo, rustc, compilerCrates, sharedLibraryFolders } = await ensureCompiler({})
  const env = {
    ...librarySearchPath(sharedLibraryFolders),
    RUSTC: rustc,
    RUSTC_BOOTSTRAP: '1',
    CARGO_ENCODED_RUSTFLAGS: compilerCrates ? `-L\x1f${compilerCrates}` : '',
    CARGO_TARGET_DIR: join(repository, 'target/exporter-tests'),
    CARGO_PROFILE_TEST_DEBUG: 'false',
  }
  const { stdout } = await execa(cargo, ['test', '--locked'], { cwd: join(repository, 'exporter'), env })
  expect(stdout).toMatch(/^test result: ok\. [1-9]\d* passed/m)
})
