import { readdirSync, readFileSync, truncateSync, utimesSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { temporaryFolder, testLines, tsmiri, writeFiles } from '../support/command.ts'

const endings = `fn main() {
    match std::env::args().nth(1).unwrap().as_str() {
        "exit" => std::process::exit(7),
        "panic" => panic!("on purpose"),
        "free" => unsafe { let freed = vec![1u8].as_ptr(); println!("{}", *freed) },
        "loop" => loop {},
        word => println!("{word} {} {}", cfg!(all(miri, tsmiri)), cfg!(chosen)),
    }
}
`

test('run gives each outcome its status and its outcome file', async () => {
  const cwd = temporaryFolder({ 'my endings.rs': endings })
  async function run(word: string, ...flags: string[]) {
    const args = [
      'run',
      'my endings.rs',
      '--crate-name',
      'endings',
      '--edition=2024',
      '--outcome-file=outcome.json',
      ...flags,
      '--',
      word,
    ]
    const ended = await tsmiri(args, { cwd, env: { MIRIFLAGS: '--cfg=chosen -Awarnings' } })
    return { ...ended, ...JSON.parse(readFileSync(join(cwd, 'outcome.json'), 'utf8')) }
  }
  expect(await run('--help')).toMatchObject({ outcome: 'pass', stdout: '--help true true', stderr: '' })
  expect(await run('exit')).toMatchObject({ exitCode: 7, outcome: 'pass' })
  expect(await run('panic')).toMatchObject({
    exitCode: 101,
    outcome: 'panic',
    stderr: expect.stringContaining('on purpose'),
  })
  expect(await run('loop', '-Ztsmiri-step-limit=100000')).toMatchObject({ exitCode: 1, outcome: 'limit' })
  const freed = await run('free')
  expect(freed).toMatchObject({ exitCode: 1, outcome: 'ub', kind: 'use-after-free' })
  expect(freed.stderr).toContain(
    "repeat: tsmiri run 'my endings.rs' --cfg=chosen -Awarnings --crate-name endings --edition=2024 -- free",
  )
})

test('a file runs under a name that rustc would not give to a crate', async () => {
  const cwd = temporaryFolder({ 'Köln demo (2).RS': 'fn main() { println!("{}", module_path!()) }' })
  const { stdout, stderr } = await tsmiri(['run', 'Köln demo (2).RS'], { cwd })
  expect(stdout, stderr).toBe('Köln_demo__2_')
})

test("a compile error shows rustc's message, exits 2 and leaves no old outcome", async () => {
  const cwd = temporaryFolder({ 'wrong.rs': 'fn main() { let _: u8 = "one"; }', 'outcome.json': '{}' })
  const { stderr, exitCode } = await tsmiri(['run', 'wrong.rs', '--outcome-file', 'outcome.json'], { cwd })
  expect(stderr).toContain('error[E0308]: mismatched types\n --> wrong.rs:1:25')
  expect(exitCode).toBe(2)
  expect(() => readFileSync(join(cwd, 'outcome.json'))).toThrow('ENOENT')
})

test('a file is compiled again exactly when something that it read has changed', async () => {
  const main =
    'mod other;\nfn main() { let unused = 0; println!("{} {:?}", other::WORD, option_env!("CHOICE")) }'
  const cwd = temporaryFolder({ 'main.rs': main, 'other.rs': 'pub const WORD: &str = "one";' })
  // rustc's passes are timed only when it really runs, so equal times show a replay.
  const run = (env = {}) => tsmiri(['run', 'main.rs', '-Ztime-passes'], { cwd, env })
  const first = await run()
  expect(first).toMatchObject({ stdout: 'one None', stderr: expect.stringContaining('unused variable') })
  expect((await run()).stderr).toBe(first.stderr)

  writeFiles(cwd, { 'other.rs': 'pub const WORD: &str = "two";' })
  utimesSync(join(cwd, 'other.rs'), 1, 1)
  expect((await run()).stdout).toBe('two None')
  expect((await run({ CHOICE: 'set' })).stdout).toBe('two Some("set")')

  truncateSync((await tsmiri(['build', 'main.rs', '-Ztime-passes'], { cwd })).stdout, 1000)
  expect((await run()).stdout).toBe('two None')
})

test('a built bundle runs with no toolchain, from anywhere', async () => {
  const cwd = temporaryFolder({ 'checks.rs': '#[test]\nfn passes() {}\n' })
  expect((await tsmiri(['build', 'checks.rs', '--tests', '--out-dir', 'out'], { cwd })).stdout).toBe(
    join('out', 'checks.mirb'),
  )
  const empty = temporaryFolder()
  const { stdout } = await tsmiri(['test', join(cwd, 'out/checks.mirb')], {
    cwd: empty,
    env: { PATH: empty, TSMIRI_CACHE_DIR: empty },
  })
  expect(testLines(stdout)).toEqual(['passes ... ok'])
})

test('--require-isolation keeps a test from turning it off', async () => {
  const source = `#[test]
#[tsmiri::flags("-Zmiri-disable-isolation")]
fn writes() { std::fs::write("written", "").unwrap() }`
  const cwd = temporaryFolder({ 'checks.rs': source })
  const { stdout } = await tsmiri(['test', 'checks.rs', '--require-isolation'], { cwd })
  expect(stdout).toContain('isolation is required, but the test asks for `-Zmiri-disable-isolation`')
  expect(readdirSync(cwd)).toEqual(['checks.rs'])
  await tsmiri(['test', 'checks.rs'], { cwd })
  expect(readdirSync(cwd)).toEqual(['checks.rs', 'written'])
})

test('the caret finds its place after a byte-order mark, CRLF, tabs and wide characters', async () => {
  const source =
    '\ufefffn main() {\r\n\tlet _ = ("日本", unsafe { *std::ptr::dangling::<u8>() + 1 });\r\n}\r\n'
  const { stderr } = await tsmiri(['run', 'wide.rs'], { cwd: temporaryFolder({ 'wide.rs': source }) })
  expect(stderr).toContain('--> wide.rs:2:26')
  const lines = stderr.split('\n')
  const at = lines.findIndex((line) => line.includes('日本'))
  // Each of the two wide characters takes two columns.
  expect(lines[at + 1].indexOf('^')).toBe(lines[at].indexOf('*') + 2)
})
