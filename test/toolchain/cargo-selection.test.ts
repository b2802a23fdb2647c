/** Whatever `cargo test` would run, tsmiri runs, or names as skipped. The real cargo gives the expected lists. */
import { mkdtempSync, realpathSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { execa } from 'execa'
import { beforeAll, expect, test } from 'vitest'
import { buildCrate } from '../../src/cargo/index.ts'
import { librarySearchPath } from '../../src/cargo/setup/compiler.ts'
import { ensureCompiler } from '../../src/cargo/setup/toolchain.ts'
import { manifest, testLines, tsmiri, writeFiles } from '../support/command.ts'

const unit = (name: string) => `#[test]\nfn ${name}() {}\n`
const program = (name: string) => `fn main() {}\n${unit(name)}`
const documented = (name: string, code = '') => `/// \`\`\`\n/// ${code}\n/// \`\`\`\nfn ${name}() {}\n`
const library = (name: string) => `#![allow(unused)]\n${documented(`${name}_doc`)}${unit(`${name}_unit`)}`

const files = {
  'root/Cargo.toml': `[workspace]
resolver = "2"
members = ["app", "macros", "../beside"]
default-members = ["app"]
exclude = ["vendor"]`,
  'root/.cargo/config.toml': `[source.crates-io]
replace-with = "vendored"
[source.vendored]
directory = "vendor"
[target.'cfg(miri)']
runner = "no-such-runner"`,
  'root/app/Cargo.toml': manifest(
    'app',
    `[features]
extra = []
[dependencies]
outside = { path = "../../outside" }
published = "0.1"
[[example]]
name = "tested"
test = true
[[test]]
name = "gated"
required-features = ["extra"]`,
  ),
  'root/app/src/lib.rs': `#![allow(unused)]
#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
${unit('app_unit')}`,
  'root/app/README.md': '```\nassert!(true);\n```\n',
  'root/app/src/main.rs': program('in_binary'),
  'root/app/examples/tested.rs': program('in_tested_example'),
  'root/app/examples/plain.rs': program('in_plain_example'),
  'root/app/tests/gated.rs': unit('behind_a_feature'),
  'root/app/benches/speed.rs': `#![feature(test)]
extern crate test;
#[bench] fn benchmark(bencher: &mut test::Bencher) { bencher.iter(|| 1) }`,
  'root/macros/Cargo.toml': manifest('macros', '[lib]\nproc-macro = true'),
  'root/macros/src/lib.rs': library('macros'),
  'root/vendor/published/Cargo.toml': manifest('published'),
  'root/vendor/published/.cargo-checksum.json': '{ "files": {} }',
  'root/vendor/published/src/lib.rs': `${library('published')}
#[test] fn dangles() { let pointer: *const u8 = Box::new(1).as_ref(); let _read = unsafe { *pointer }; }`,
  'beside/Cargo.toml': manifest('beside', 'workspace = "../root"\n[lib]\ndoctest = false\ntest = false'),
  'beside/src/lib.rs': library('beside'),
  'outside/Cargo.toml': manifest('outside'),
  'outside/src/lib.rs': library('outside'),
}

let cwd: string

beforeAll(() => {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'tsmiri köln-')))
  writeFiles(folder, files)
  cwd = join(folder, 'root')
  return () => rmSync(folder, { recursive: true, force: true })
})

async function cargoTest(args: readonly string[]) {
  const { cargo, rustc, rustdoc, sharedLibraryFolders } = await ensureCompiler({})
  const env = {
    ...librarySearchPath(sharedLibraryFolders),
    RUSTC: rustc,
    RUSTDOC: rustdoc,
    RUSTC_BOOTSTRAP: '1',
  }
  return execa(cargo, ['test', ...args], { cwd, env: { ...env, CARGO_PROFILE_DEV_DEBUG: '0' } })
}

const names = (stdout: string) =>
  [...stdout.matchAll(/^(.*): (?:test|benchmark)$/gm)].map((match) => match[1]).sort()

test.each([
  '--',
  '--workspace --all-targets --',
  '-p bes* --doc --',
  '-p outside@0.1.0 --doc --',
  '-p a*p in_ --examples --bins -- --skip plain',
])('`test %s` selects what cargo does', async (line) => {
  const args = [...line.split(' '), '--list']
  const expected = names((await cargoTest(args)).stdout)
  const { stdout, stderr } = await tsmiri(['test', ...args], { cwd })
  expect(expected).not.toEqual([])
  expect(names(stdout), stderr).toEqual(expected)
})

test("a dependency's tests run, and a report points into its files", async () => {
  const { stdout, stderr, exitCode } = await tsmiri(['test', '-p', 'published', '--no-cache'], { cwd })
  expect(testLines(stdout), stderr).toEqual([
    'dangles ... FAILED',
    'published_unit ... ok',
    expect.stringMatching(/src.lib.rs - published_doc \(line 2\) ... ok$/),
  ])
  expect(stdout).toMatch(/error\[use-after-free\].*\n *--> src\/lib.rs:9:/)
  expect(stdout).toContain('repeat: tsmiri test -p published --lib dangles')
  expect(stderr.match(/Doc-tests|Running/g)).toEqual(['Running', 'Doc-tests'])
  expect(exitCode).toBe(1)
  const [built] = await buildCrate({ cwd, cargoArgs: ['-p', 'published', '--lib'] })
  expect(built.workspaceRoot).toBe(join(cwd, 'vendor/published'))
})

test("a proc macro's tests are skipped by name, even among the ignored ones", async () => {
  const { stdout, exitCode } = await tsmiri(['test', '-p', 'macros', '--', '--include-ignored'], { cwd })
  const skipped = ' ... ignored, the tests of a proc macro are native code, which cannot be checked'
  expect(testLines(stdout)).toEqual([
    `macros_unit${skipped}`,
    `macros/src/lib.rs - macros_doc (line 2)${skipped}`,
  ])
  expect(exitCode).toBe(0)
})

test('a test that cargo builds and does not hand over is an error', async () => {
  await expect(buildCrate({ cwd, cargoArgs: ['--lib', '--no-run'] })).rejects.toMatchObject({
    code: 'tests-lost',
    message: expect.stringContaining(join('app', 'src', 'lib.rs')),
  })
})
