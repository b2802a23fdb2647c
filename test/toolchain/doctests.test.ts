import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import type { Outcome } from '../../src/engine/index.ts'
import { manifest, temporaryFolder, testLines, tsmiri, writeFiles } from '../support/command.ts'

/** Each doctest documents a function of its own, whose name then ends up in the test's. */
function library(doctests: Record<string, [attributes: string, ...code: string[]]>): string {
  const items = Object.entries(doctests).map(([name, [attributes, ...code]]) => {
    const comment = [`\`\`\`${attributes}`, ...code, '```'].map((line) => `/// ${line}\n`).join('')
    return `${comment}pub fn ${name}() -> u32 { 1 }\n`
  })
  return items.join('\n')
}

async function runDoctests(cwd: string): Promise<Record<string, Outcome & { status: string }>> {
  await tsmiri(['test', '--doc', '--no-cache', '--outcome-file', 'outcome.json'], { cwd })
  const { tests } = JSON.parse(readFileSync(join(cwd, 'outcome.json'), 'utf8'))
  return Object.fromEntries(tests.map((it: { name: string }) => [/ - (\w+)/.exec(it.name)?.[1], it]))
}

test('each doctest gets the verdict that its attributes call for, and fails alone', async () => {
  const source = library({
    dangles: ['', 'let pointer: *const i32 = Box::new(1).as_ref();', 'let _read = unsafe { *pointer };'],
    passes: ['', '# use sample::passes;', 'assert_eq!(passes(), 1);'],
    reads_a_file: ['', 'assert_eq!(include_str!("data.txt"), "beside");'],
    uses_question_mark: ['', 'let _: u8 = "1".parse()?;', '# Ok::<(), std::num::ParseIntError>(())'],
    returns_an_error: ['', 'fn main() -> Result<(), u8> { Err(1) }'],
    panics: ['should_panic', 'panic!()'],
    does_not_panic: ['should_panic', 'let _ = 1;'],
    is_not_run: ['no_run', 'panic!()'],
    is_ignored: ['ignore', 'not Rust'],
    is_rejected: ['compile_fail', 'let _: u8 = "text";'],
    is_rejected_late: ['compile_fail', 'fn f<const N: u8>() { const { assert!(N > 0) } }', 'f::<0>();'],
    is_not_rejected: ['compile_fail', 'let _ = 1;'],
    is_old_and_alone: ['edition2015', 'fn async() {}', 'fn main() { crate::async() }'],
    is_broken: ['edition2018', 'undefined();'],
    is_beside_the_broken: ['edition2018', 'assert!(cfg!(miri) && !cfg!(test));'],
  })
  const files = { 'Cargo.toml': manifest('sample'), 'src/lib.rs': source, 'src/data.txt': 'beside' }
  const results = await runDoctests(temporaryFolder(files))
  const named = (status: string) => Object.keys(results).filter((name) => results[name].status === status)
  expect(named('failed').sort()).toEqual([
    'dangles',
    'does_not_panic',
    'is_broken',
    'is_not_rejected',
    'returns_an_error',
  ])
  expect(named('skipped')).toEqual(['is_ignored'])
  expect(named('passed')).toHaveLength(9)
  expect(results.is_broken.message).toContain('cannot find function `undefined`')
  expect(results.dangles).toMatchObject({ outcome: 'ub', kind: 'use-after-free' })
  expect(results.dangles.frames?.[0]).toMatchObject({ file: 'src/lib.rs', line: 3, column: 26 })
})

test('doctests share a bundle, run after the other tests, and follow edits', async () => {
  const doctests = library({
    first: ['', 'assert_eq!(sample::first(), 1);'],
    second: ['', 'assert_eq!(sample::second().to_string(), include_str!("data.txt"));'],
  })
  const cwd = temporaryFolder({
    'Cargo.toml': manifest('sample'),
    'src/lib.rs': `${doctests}\n#[test] fn unit() {}`,
    'src/data.txt': '1',
  })
  const run = async (...args: string[]) =>
    testLines((await tsmiri(['test', '--no-cache', ...args], { cwd })).stdout)
  expect(await run()).toEqual([
    'unit ... ok',
    'src/lib.rs - first (line 1) ... ok',
    'src/lib.rs - second (line 6) ... ok',
  ])
  expect(await run('--lib')).toHaveLength(1)
  await tsmiri(['build', '--doc', '--out-dir', 'out'], { cwd })
  expect(readdirSync(join(cwd, 'out'))).toHaveLength(1)

  writeFiles(cwd, { 'src/data.txt': '2' })
  expect(await run('--doc')).toContain('src/lib.rs - second (line 6) ... FAILED')
  writeFiles(cwd, { 'Cargo.toml': manifest('sample', '[lib]\ndoctest = false') })
  expect(await run()).toHaveLength(1)
})
