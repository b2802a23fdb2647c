/** The results of tests that run with isolation off, against real files. */
import { execFileSync } from 'node:child_process'
import * as fs from 'node:fs'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { listTests, planTest, Runner, type TestPlan } from '../../src/runner/index.ts'
import { manifest, privateCache, temporaryFolder, testLines, tsmiri, writeFiles } from '../support/command.ts'
import { Project } from '../support/project.ts'

const bodies = {
  nothing: '',
  prints_on_a_thread: 'std::thread::spawn(|| println!("hello")).join().unwrap()',
  hashes: 'std::collections::HashSet::from([1, 2])',
  content: 'fs::read_to_string("data").map(|text| assert_ne!(text, "bad"))',
  bytes: 'fs::read("data")',
  part: '{ let mut file = File::open("data").unwrap(); file.seek(SeekFrom::Start(1)).unwrap(); file.read_exact(&mut [0]) }',
  empty: 'fs::read("empty")',
  metadata: 'fs::metadata("data").unwrap().modified()',
  kind: '(Path::new("data").is_file(), Path::new("folder").is_dir())',
  missing: 'Path::new("missing").exists()',
  opens_missing: 'File::open("missing")',
  listing: 'fs::read_dir("folder").unwrap().count()',
  link: 'fs::read_link("link")',
  through_link: 'fs::read("link")',
  real_path: 'fs::canonicalize("link")',
  directory: 'env::current_dir()',
  variable: 'env::var("MODE")',
  variables: 'env::vars().count()',
  writes: 'fs::write("data", "bad").unwrap()',
  opens_to_write: 'File::options().write(true).open("data").unwrap()',
  fails_to_create: 'File::create("missing/file").unwrap_err()',
  fails_to_remove: 'fs::remove_file("missing").unwrap_err()',
  sets_times: 'File::open("data").unwrap().set_modified(std::time::UNIX_EPOCH)',
  date: 'std::time::SystemTime::now()',
  instant: 'std::time::Instant::now()',
  sleeps: 'std::thread::sleep(std::time::Duration::from_millis(1))',
  input: 'std::io::stdin().read(&mut [0])',
  process: 'std::process::id()',
  random: 'unsafe { getrandom([0u8; 16].as_mut_ptr(), 16, 1) }',
  device: 'File::open("/dev/zero").unwrap().read(&mut [0])',
  made_up: 'fs::read("/proc/version").unwrap()',
}
type Name = keyof typeof bodies

const source = `#![allow(unused)]
use std::{env, fs::{self, File}, io::{Read, Seek, SeekFrom}, path::Path};
extern "C" { fn getrandom(buffer: *mut u8, size: usize, flags: u32) -> isize; }
${Object.entries(bodies)
  .map(([name, body]) => `#[test] fn ${name}() { let _ = { ${body} }; }`)
  .join('\n')}
`

describe.runIf(process.platform === 'linux')('a runner', () => {
  const home = fs.mkdtempSync(join(tmpdir(), 'tsmiri-reads-'))
  const runner = new Runner({ jobs: 1, cacheFolder: join(home, 'results') })
  let bundlePath: string
  let seed = 0

  beforeAll(async () => {
    writeFiles(home, { 'Cargo.toml': manifest('reads'), 'src/lib.rs': source })
    const built = await tsmiri(['build', '--lib'], { cwd: home })
    expect(built.exitCode, built.stderr).toBe(0)
    bundlePath = resolve(home, built.stdout.trim())
  })
  afterAll(async () => {
    await runner.close()
    fs.rmSync(home, { recursive: true })
  })

  /** Fresh files, and a seed of its own so that it shares no result with another. */
  function world(own: TestPlan['settings'] = {}) {
    const cwd = temporaryFolder({ data: 'one', other: 'two', empty: '', 'folder/first': '' })
    fs.symlinkSync('data', join(cwd, 'link'))
    const context = { cwd, environment: { MODE: 'a', OTHER: 'a' } as Record<string, string | undefined> }
    const settings = { isolation: false, seed: seed++, ...own }
    const run = async (name: Name) => {
      const [found] = listTests(bundlePath).filter((each) => each.name === name)
      const { status, cached } = await runner.runTest(planTest(found, { settings }), context)
      return cached ? 'cached' : status
    }
    return { run, context, at: (name: string) => join(cwd, name) }
  }
  type Change = (given: ReturnType<typeof world>) => unknown

  /** In place, with the same size and the same time of change. */
  const overwrite =
    (text: string): Change =>
    ({ at }) => {
      const { atime, mtime } = fs.statSync(at('data'))
      fs.writeFileSync(at('data'), text)
      fs.utimesSync(at('data'), atime, mtime)
    }
  const relink: Change = ({ at }) => {
    fs.rmSync(at('link'))
    fs.symlinkSync('other', at('link'))
  }
  const makePipe =
    (name: string): Change =>
    ({ at }) => {
      fs.rmSync(at(name), { force: true })
      execFileSync('mkfifo', [at(name)])
    }
  const setVariable =
    (name: string, value?: string): Change =>
    ({ context }) =>
      Object.assign(context.environment, { [name]: value })
  const touch: Change = ({ at }) => fs.utimesSync(at('data'), 1, 1)
  const move: Change = ({ context, at }) => Object.assign(context, { cwd: at('folder') })

  test.each<[Name, string, Change]>([
    ['content', 'other bytes', overwrite('ONE')],
    ['content', 'more bytes', ({ at }) => fs.appendFileSync(at('data'), '!')],
    ['content', 'no file', ({ at }) => fs.rmSync(at('data'))],
    ['content', 'other permissions', ({ at }) => fs.chmodSync(at('data'), 0o400)],
    ['content', 'another directory', move],
    ['part', 'another byte there', overwrite('oNe')],
    ['empty', 'bytes', ({ at }) => fs.writeFileSync(at('empty'), '!')],
    ['metadata', 'other times', touch],
    ['kind', 'a pipe', makePipe('data')],
    ['missing', 'a file', ({ at }) => fs.writeFileSync(at('missing'), '')],
    ['opens_missing', 'a file', ({ at }) => fs.writeFileSync(at('missing'), '')],
    ['listing', 'another entry', ({ at }) => fs.writeFileSync(at('folder/second'), '')],
    ['listing', 'another name', ({ at }) => fs.renameSync(at('folder/first'), at('folder/second'))],
    ['link', 'another target', relink],
    ['through_link', 'another target', relink],
    ['real_path', 'another target', relink],
    ['directory', 'another one', move],
    ['variable', 'another value', setVariable('MODE', 'b')],
    ['variable', 'no value', setVariable('MODE')],
    ['variables', 'one more', setVariable('NEW', '')],
  ])('runs `%s` again only when it would find %s', async (name, _, change) => {
    const given = world()
    expect([await given.run(name), await given.run(name)]).toEqual(['passed', 'cached'])
    change(given)
    expect([await given.run(name), await given.run(name)]).toEqual(['passed', 'cached'])
  })

  test.each<[Name, string, Change]>([
    ['nothing', 'another directory', move],
    ['prints_on_a_thread', 'another variable', setVariable('MODE', 'b')],
    ['hashes', 'other keys', () => {}],
    ['content', 'other times', touch],
    ['bytes', 'other times', touch],
    ['kind', 'other times', touch],
    ['part', 'other bytes elsewhere', overwrite('OnE')],
    ['variable', 'another variable', setVariable('OTHER', 'b')],
  ])('keeps the result of `%s` despite %s', async (name, _, change) => {
    const given = world()
    expect(await given.run(name)).toBe('passed')
    change(given)
    expect(await given.run(name)).toBe('cached')
  })

  test.each<Name>([
    ...(['writes', 'opens_to_write', 'fails_to_create', 'fails_to_remove', 'sets_times'] as const),
    ...(['date', 'instant', 'sleeps', 'input', 'process', 'random', 'device', 'made_up'] as const),
  ])('never keeps the result of `%s`', async (name) => {
    const { run } = world()
    expect([await run(name), await run(name)]).toEqual(['passed', 'passed'])
  })

  test('checks what a test read only once the tests before it have run', async () => {
    const { run } = world()
    await run('content')
    expect(await Promise.all([run('writes'), run('content')])).toEqual(['passed', 'failed'])
  })

  test('keeps a search over seeds while what they all read is unchanged', async () => {
    const given = world({ seed: undefined, seeds: { from: 0, to: 3 } })
    expect([await given.run('content'), await given.run('content')]).toEqual(['passed', 'cached'])
    overwrite('bad')(given)
    expect(await given.run('content')).toBe('failed')
    expect([await given.run('date'), await given.run('date')]).toEqual(['passed', 'passed'])
  })

  test('stores no value of a variable, and no content of a file', async () => {
    const given = world()
    setVariable('MODE', 'a secret')(given)
    overwrite('a secret')(given)
    for (const name of ['variable', 'variables', 'content'] as const) await given.run(name)
    for (const file of fs.readdirSync(join(home, 'results')))
      expect(fs.readFileSync(join(home, 'results', file), 'utf8')).not.toContain('a secret')
  })
})

test('the command, Vitest and Jest each run a test again when its file has changed', async () => {
  const project = Project.forTest({
    'Cargo.toml': manifest('reads', '[lib]\ndoctest = false'),
    'src/lib.rs': `#[test]
      #[cfg_attr(tsmiri, tsmiri::flags("-Zmiri-disable-isolation"))]
      fn reads() { assert_eq!(std::fs::read_to_string("data").unwrap(), "yes") }`,
    'package.json': JSON.stringify({ jest: { preset: 'vitest-environment-tsmiri' } }),
  }).configure()
  const env = { TSMIRI_CACHE_DIR: privateCache() }
  const command = async () => testLines((await tsmiri(['test'], { cwd: project.root, env })).stdout)
  project.write('data', 'yes')
  expect([await command(), await command()]).toEqual([['reads ... ok'], ['reads ... ok (cached)']])
  await project.vitest([], env)
  expect((await project.vitest([], env)).text).toContain('1 cached result')
  expect((await project.jest()).exitCode).toBe(0)

  project.write('data', 'no!')
  expect(await command()).toEqual(['reads ... FAILED'])
  expect((await project.vitest([], env)).exitCode).toBe(1)
  expect((await project.jest()).exitCode).toBe(1)
})
