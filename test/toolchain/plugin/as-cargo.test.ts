/** Vitest and Jest run what cargo would, in the surroundings that cargo would give it. */
import { expect, test } from 'vitest'
import { manifest } from '../../support/command.ts'
import { Project, statuses } from '../../support/project.ts'

const unit = (name: string) => `#[test]\nfn ${name}() {}\n`

test('[env], benchmarks, dependencies, harnesses, proc macros and nested crates', async () => {
  const project = Project.forTest({
    '.cargo/config.toml': `[env]
MIRIFLAGS = { value = "-Zmiri-strict-provenance -Zmiri-env-forward=WORD --cfg=configured", force = true }
WORD = "config"`,
    'app/Cargo.toml': manifest(
      'app',
      `[dependencies]
dep = { path = "../de{p,b}+(1)" }
macros = { path = "../macros" }
[[test]]
name = "own"
harness = false`,
    ),
    'app/src/lib.rs': `#![allow(unexpected_cfgs)]
#![cfg(test)]
#![feature(test)]
extern crate test;
mod left_out;
#[bench] fn casts(_: &mut test::Bencher) { let _pointer = test::black_box(8usize) as *const u8; }
#[test] fn reads() { assert!(cfg!(configured) && std::env::var("WORD").unwrap() == "config") }`,
    'app/src/left_out.rs': unit('left_out'),
    'app/tests/own.rs':
      'fn main() { assert_eq!(std::env::args().skip(1).collect::<Vec<_>>(), ["--own", "--include-ignored"]) }',
    'de{p,b}+(1)/Cargo.toml': manifest('dep'),
    'de{p,b}+(1)/src/lib.rs': unit('in_dependency'),
    'macros/Cargo.toml': manifest('macros', '[lib]\nproc-macro = true'),
    'macros/src/lib.rs': unit('native'),
  })
  const options = `{
    include: ['app'], cargoArgs: ['-p', 'app', '-p', 'dep', '-p', 'macros', '--tests'], ignored: 'include',
    overrides: [{ test: 'main', args: ['--own'] }], cache: false,
  }`
  const inVitest = await project
    .configure(options, `exclude: ['**/left_out.rs']`)
    .vitest([], { MIRIFLAGS: '-Zmiri-permissive-provenance' })
  expect(statuses(inVitest), inVitest.text).toEqual({
    casts: 'failed',
    reads: 'passed',
    main: 'passed',
    in_dependency: 'passed',
    native: 'skipped',
  })
  expect(inVitest.text).toContain("app/src/left_out.rs has tests, but Vitest's `exclude` leaves it out")

  const jestConfig = (text: string) =>
    `import { tsmiri } from 'vitest-environment-tsmiri/jest'\nexport default tsmiri(${text})`
  project.write('jest.config.mjs', jestConfig(options))
  expect(statuses(await project.jest())).toEqual({
    'app casts': 'failed',
    'app reads': 'passed',
    'app left_out left_out': 'passed',
    'app (test own) main': 'passed',
    'dep in_dependency': 'passed',
    'macros native (the tests of a proc macro are native code, which cannot be checked)': 'skipped',
  })

  project.write('app/inner/Cargo.toml', manifest('inner'))
  project.write('jest.config.mjs', jestConfig(`{ include: ['app', 'app/inner'] }`))
  const listed = await project.start('jest/bin/jest.js', ['--listTests'])
  expect(listed.stdout).toContain(project.path('app/inner/Cargo.toml'))
})

const library = `/// \`\`\`
/// assert_eq!(slots::first(&[4]), 4);
/// \`\`\`
pub fn first(items: &[u32]) -> u32 {
    unsafe { *items.as_ptr() }
}
pub fn never_instantiated<T: Copy>(items: &[T]) -> T {
    unsafe { *items.as_ptr() }
}
#[cfg(not(test))]
#[inline]
pub unsafe fn inlined(pointer: *const u8) -> u8 {
    *pointer
}
pub mod far;
`

test.each([
  ['an integration test', '--test=it'],
  ['a doctest', '--doc'],
])('coverage counts all of a library that only %s uses', async (_, choice) => {
  const project = Project.forTest({
    'Cargo.toml': manifest('slots'),
    'src/lib.rs': library,
    'src/far.rs': 'pub fn untouched(pointer: &u8) -> u8 {\n    unsafe { *(pointer as *const u8) }\n}\n',
    'tests/it.rs': '#[test]\nfn first() { slots::first(&[1]); }\n',
  }).configure(`{ cargoArgs: ['${choice}'] }`)
  const { text } = await project.vitest(['--coverage', '--coverage.reporter=lcovonly'])
  expect(text).toContain(
    'No test entered 3 of 4 unsafe blocks:\n  src/far.rs:2:5\n  src/lib.rs:8:5\n  src/lib.rs:12:49',
  )
  const lines = /SF:src\/lib.rs\n(.*?)end_of_record/s.exec(project.read('coverage/lcov.info'))?.[1]
  expect(lines).toMatch(/^DA:5,[1-9].*^DA:8,0$.*^DA:13,0$/ms)
  expect(lines).not.toContain('DA:2,')
})

test('coverage counts a library that has no test at all', async () => {
  const project = Project.forTest({
    'Cargo.toml': manifest('slots', '[lib]\ndoctest = false'),
    'src/lib.rs': library.replace('pub mod far;', ''),
    'tests/it.rs': unit('uses_nothing'),
  }).configure()
  const { text } = await project.vitest(['--coverage', '--coverage.reporter=text'])
  expect(text).toContain('No test entered 2 of 2 unsafe blocks:')
})
