/** Cargo projects as people keep them. Every folder's name has a space and a letter outside ASCII. */
import { chmodSync, existsSync, readdirSync, readFileSync, symlinkSync } from 'node:fs'
import { basename, join } from 'node:path'
import { execa } from 'execa'
import { expect, test } from 'vitest'
import { buildCrate } from '../../src/cargo/index.ts'
import { librarySearchPath } from '../../src/cargo/setup/compiler.ts'
import { ensureCompiler } from '../../src/cargo/setup/toolchain.ts'
import { manifest, privateCache, temporaryFolder, testLines, tsmiri, writeFiles } from '../support/command.ts'
import { heedingPermissions, isAvailable, withoutNetwork } from '../support/confinement.ts'

const workspace = {
  'Cargo.toml':
    '[workspace]\nresolver = "2"\nmembers = ["app", "macros", "old", "empty"]\nexclude = ["one", "two"]\n',
  'rust-toolchain.toml': '[toolchain]\nchannel = "1.60.0"\n',
  '.cargo/config.toml': '[build]\nrustflags = ["--cfg=configured"]\n',
  'app/Cargo.toml': manifest(
    'app',
    `[features]
extra = []
[dependencies]
macros = { path = "../macros" }
one = { package = "twice", path = "../one" }
two = { package = "twice", path = "../two" }
[lib]
doctest = false
[[test]]
name = "custom"
harness = false`,
    '2024',
  ),
  'app/build.rs': `fn main() {
    let folder = std::env::var("OUT_DIR").unwrap();
    std::fs::write(folder + "/made.rs", "#[test] fn included() {}").unwrap();
    println!("cargo::rustc-env=FROM_SCRIPT=yes");
    println!("cargo::rerun-if-changed=build.rs");
}`,
  'app/src/lib.rs': `#![allow(unexpected_cfgs)]
#[path = "else where.rs"]
mod moved;
include!(concat!(env!("OUT_DIR"), "/made.rs"));
macros::make_test!();
#[test]
fn same_name() {
    assert_eq!((one::VERSION, two::VERSION), (1, 2));
    assert!(cfg!(all(configured, miri, tsmiri)) && env!("FROM_SCRIPT") == "yes");
}
#[cfg(feature = "extra")]
#[test]
fn extra() {}
`,
  'app/src/else where.rs': '#[test]\nfn by_path() {}\n',
  'app/tests/second.rs': '#[test]\nfn same_name() { panic!("the other one") }\n',
  'app/tests/custom.rs':
    'fn main() { println!("own harness {:?}", std::env::args().skip(1).collect::<Vec<_>>()) }\n',
  'macros/Cargo.toml': manifest('macros', '[lib]\nproc-macro = true\ndoctest = false'),
  'macros/src/lib.rs': `use proc_macro::TokenStream;
#[proc_macro]
pub fn make_test(_: TokenStream) -> TokenStream { "#[test] fn by_macro() {}".parse().unwrap() }
`,
  'old/Cargo.toml': manifest('old', '[lib]\ndoctest = false', '2015'),
  'old/src/lib.rs': '#[test]\nfn in_2015() { let async = 1; assert_eq!(async, 1) }\n',
  'empty/Cargo.toml': manifest('empty', '', '2018'),
  'empty/src/lib.rs': '',
  'one/Cargo.toml': manifest('twice'),
  'one/src/lib.rs': 'pub const VERSION: u8 = 1;\n',
  'two/Cargo.toml': manifest('twice').replace('0.1.0', '0.2.0'),
  'two/src/lib.rs': 'pub const VERSION: u8 = 2;\n',
}

test('a wrapper in the configuration is ignored, and the target may come from the environment', async () => {
  const cwd = temporaryFolder({
    'Cargo.toml': manifest('wrapped'),
    '.cargo/config.toml': '[build]\nrustc-wrapper = "no-such-wrapper"\n',
    'src/main.rs': 'fn main() { println!("ran") }',
  })
  expect((await tsmiri(['run'], { cwd })).stdout).toContain('ran')
  const env = { CARGO_BUILD_TARGET: 'i686-linux-gnu' }
  expect((await tsmiri(['run'], { cwd, env })).stderr).toContain('the nearest is `i686-')
})

test('cargo asks the compiler about itself only on the first run', async () => {
  const cwd = temporaryFolder({ 'Cargo.toml': manifest('asked'), 'src/main.rs': 'fn main() {}' })
  const env = { CARGO_LOG: 'cargo::util::rustc=debug', CARGO_BUILD_RUSTC_WRAPPER: 'no-such-wrapper' }
  expect((await tsmiri(['run'], { cwd, env })).stderr).toContain('rustc info cache miss')
  const again = await tsmiri(['run'], { cwd, env })
  expect(again.stderr).toContain('rustc info cache hit')
  expect(again.stderr).not.toContain('rustc info cache miss')
})

test('a virtual workspace behind a symbolic link, with a pinned toolchain and a wrapper', async () => {
  const real = temporaryFolder(workspace)
  const cwd = join(temporaryFolder(), 'link')
  symlinkSync(real, cwd)
  const wrappers = { RUSTC_WRAPPER: 'no-such-wrapper', RUSTC_WORKSPACE_WRAPPER: 'no-such-wrapper' }
  const env = { ...wrappers, RUSTFLAGS: undefined, CARGO_TARGET_DIR: undefined }
  const run = (...args: string[]) => tsmiri(['test', '--offline', '--no-cache', ...args], { cwd, env })

  const all = await run('--workspace', '--outcome-file', 'outcome.json')
  expect(testLines(all.stdout), all.stderr).toEqual([
    'by_macro ... ok',
    'included ... ok',
    'moved::by_path ... ok',
    'same_name ... ok',
    'main ... ok',
    'same_name ... FAILED',
    'in_2015 ... ok',
  ])
  expect(all.stdout).toContain('running 0 tests')
  expect(all.stdout).toContain('repeat: tsmiri test -p app --test second --offline same_name -- --exact')
  expect(all.stderr).toContain('the unit tests of the proc macro macros are native code')
  expect(all.exitCode).toBe(1)
  const { tests } = JSON.parse(readFileSync(join(cwd, 'outcome.json'), 'utf8'))
  expect(tests.filter(({ name }: { name: string }) => name === 'same_name')).toMatchObject([
    { suite: 'app' },
    { suite: 'app::test/second' },
  ])

  const again = await run('-p', 'app', '--test', 'custom', 'word', '--', '--exact')
  expect(again.stdout).toContain('own harness ["word", "--exact"]')
  expect(again.stderr).not.toContain('Compiling')
  expect(testLines((await run('-p', 'app', '--lib', '-F', 'extra', 'extra')).stdout)).toEqual([
    'extra ... ok',
  ])

  const built = await buildCrate({ path: join(real, 'app'), cargoArgs: ['--lib', '--test=custom'] })
  expect(built).toMatchObject([
    { package: 'app', kind: 'lib', workspaceRoot: real, environment: { FROM_SCRIPT: 'yes' } },
    { name: 'custom', kind: 'test' },
  ])
  const watched = [
    'app/src/else where.rs',
    'app/build.rs',
    'macros/src/lib.rs',
    'two/src/lib.rs',
    'two/Cargo.toml',
  ]
  expect(built[0].sourceFiles).toEqual(expect.arrayContaining(watched.map((file) => join(real, file))))
})

const program = {
  'Cargo.toml': manifest('demo', '[lints.rust]\nunexpected_cfgs = "allow"'),
  'src/lib.rs': 'pub fn flags() -> (bool, bool) { (cfg!(last), cfg!(every)) }\n',
  'src/main.rs': 'fn main() { println!("{:?} {} {}", demo::flags(), cfg!(last), cfg!(debug_assertions)) }\n',
}

test('MIRIFLAGS reaches the final crate only, even in two runs at once, and RUSTFLAGS reaches all', async () => {
  const [cwd, target] = [temporaryFolder(program), temporaryFolder()]
  const run = async (env: object, ...args: string[]) =>
    (await tsmiri(['run', ...args], { cwd, env: { CARGO_TARGET_DIR: target, ...env } })).stdout
  expect(await Promise.all([run({}), run({ MIRIFLAGS: '--cfg=last' })])).toEqual([
    '(false, false) false true',
    '(false, false) true true',
  ])
  expect(await run({ RUSTFLAGS: '--cfg=every' }, '--release')).toBe('(false, true) false false')
  expect([existsSync(join(target, 'tsmiri')), existsSync(join(cwd, 'target'))]).toEqual([true, false])

  writeFiles(cwd, { 'src/bin/other.rs': 'fn main() {}' })
  expect((await tsmiri(['run'], { cwd })).stderr).toContain('choose one with `--bin`: demo, other')
  const { stdout } = await tsmiri(['build', '--out-dir', 'out'], { cwd })
  expect(stdout.split('\n').map((path) => basename(path))).toEqual(['demo.mirb', 'other.mirb'])
})

const library = {
  'Cargo.toml': manifest('demo', '[lib]\ndoctest = false'),
  'src/lib.rs': '#[test]\nfn passes() {}\n',
}

test('a read-only project is built in the cache, and needs its Cargo.lock', async ({ skip }) => {
  skip(!isAvailable(heedingPermissions), 'root cannot give up its rights here')
  const cwd = temporaryFolder(library)
  const env = { TSMIRI_CACHE_DIR: privateCache(), CARGO_TARGET_DIR: undefined }
  async function runReadOnly() {
    for (const folder of [cwd, join(cwd, 'src')]) chmodSync(folder, 0o555)
    const ended = await tsmiri(['test'], { cwd, env, within: heedingPermissions })
    for (const folder of [cwd, join(cwd, 'src')]) chmodSync(folder, 0o755)
    return ended
  }
  expect((await runReadOnly()).stderr).toMatch(/Cargo\.lock.*Permission denied/s)

  writeFiles(cwd, { 'Cargo.lock': 'version = 4\n\n[[package]]\nname = "demo"\nversion = "0.1.0"\n' })
  const { stdout, stderr } = await runReadOnly()
  expect(testLines(stdout), stderr).toEqual(['passes ... ok'])
  expect(readdirSync(cwd)).toEqual(['Cargo.lock', 'Cargo.toml', 'src'])
})

test('with the caches warm, a crate with a published dependency builds with no network', async ({ skip }) => {
  skip(!isAvailable(withoutNetwork), 'this machine allows no network namespace')
  const cwd = temporaryFolder({
    'Cargo.toml': manifest('demo', '[dependencies]\nitoa = "1"'),
    'src/main.rs': 'fn main() { println!("{}", itoa::Buffer::new().format(42)) }\n',
  })
  const { cargo, rustc, sharedLibraryFolders } = await ensureCompiler({})
  await execa(cargo, ['fetch'], { cwd, env: { ...librarySearchPath(sharedLibraryFolders), RUSTC: rustc } })
  const { stdout, stderr } = await tsmiri(['run'], { cwd, within: withoutNetwork })
  expect(stdout, stderr).toBe('42')
})

test('a manifest and sources from Windows give the same tests and lines', async () => {
  const fromWindows = (text: string) => `\ufeff${text.replaceAll('\n', '\r\n')}`
  const cwd = temporaryFolder({
    'Cargo.toml': fromWindows(manifest('demo', '[[test]]\nname = "own"\nharness = false')),
    'src/lib.rs': fromWindows('/// ```\n/// let one = 1;\n/// assert_eq!(one, 2);\n/// ```\npub fn f() {}\n'),
    'tests/own.rs': fromWindows('fn main() {\n}\n'),
  })
  const { stdout, stderr } = await tsmiri(['test', '--no-cache'], { cwd })
  expect(testLines(stdout), stderr).toEqual(['main ... ok', 'src/lib.rs - f (line 1) ... FAILED'])
  expect(stdout).toMatch(/--> src\/lib.rs:3:\d+.*\n.*\n3 \| \/\/\/ assert_eq!\(one, 2\);\n/)
})

test('a crate with no tests passes, and a folder that is taken for a filter is pointed out', async () => {
  const cwd = temporaryFolder({ ...library, 'src/lib.rs': '' })
  const { stdout, stderr, exitCode } = await tsmiri(['test', 'src'], { cwd })
  expect([exitCode, stdout]).toEqual([0, expect.stringContaining('running 0 tests')])
  expect(stderr).toContain('`src` is a filter here, and no test matches it')
})

test.each([
  ['a compile error', { 'src/lib.rs': 'pub fn f() -> u8 { "one" }' }, 'error[E0308]: mismatched types'],
  ['a broken manifest', { 'Cargo.toml': '[package' }, 'Cargo.toml:1:9'],
  [
    'a newer Rust',
    { 'Cargo.toml': manifest('demo', 'rust-version = "1.200"') },
    'needs a newer Rust than 1.96.0',
  ],
  ['a newer edition', { 'Cargo.toml': manifest('demo', '', '2030') }, 'needs a newer Rust than 1.96.0'],
  ['a newer lock file', { 'Cargo.lock': 'version = 99\n' }, 'needs a newer Rust than 1.96.0'],
  [
    'a feature that is not yet stable',
    { 'src/lib.rs': 'pub fn f(_: f128) {}' },
    'tsmiri builds with Rust 1.96.0, and the code uses a feature that is not stable there',
  ],
  [
    'a function from a newer, pinned Rust',
    { 'src/lib.rs': 'pub use std::invented_later;', 'rust-toolchain.toml': '[toolchain]\nchannel = "1.200"' },
    'rust-toolchain.toml asks for 1.200: the code may need that newer Rust',
  ],
  ['an unknown target', { '.cargo/config.toml': 'build.target = "i686-linux-gnu"' }, 'the nearest is `i686-'],
])('%s is named, and exits 2', async (_, files, message) => {
  const { stderr, exitCode } = await tsmiri(['test'], { cwd: temporaryFolder({ ...program, ...files }) })
  expect(stderr).toContain(message)
  expect(exitCode).toBe(2)
})

test('a failed build says which files to watch', async () => {
  const path = temporaryFolder({
    ...program,
    'src/lib.rs': 'mod inner;',
    'src/inner.rs': 'const A: u8 = "one";',
  })
  await expect(buildCrate({ path })).rejects.toMatchObject({
    code: 'compile-failed',
    output: expect.stringContaining('mismatched types'),
    sourceFiles: expect.arrayContaining([join(path, 'src/inner.rs'), join(path, 'Cargo.toml')]),
  })
})
