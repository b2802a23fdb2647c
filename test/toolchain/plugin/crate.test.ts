import { renameSync, symlinkSync } from 'node:fs'
import { stripVTControlCharacters } from 'node:util'
import { execa } from 'execa'
import { expect, onTestFinished, test } from 'vitest'
import { namesWith, Project, statuses } from '../../support/project.ts'

const library = `/// \`\`\`
/// assert_eq!(slots::first(&[4]), 4);
/// \`\`\`
pub fn first(items: &[u32]) -> u32 {
    unsafe { *items.as_ptr().add(helper::START) }
}

pub fn last(items: &[u32]) -> u32 {
    unsafe { *items.as_ptr().add(items.len()) }
}

#[cfg(test)]
mod tests {
    #[test]
    fn takes_the_first() {
        assert_eq!(super::first(&[1, 2]), 1);
    }

    #[test]
    fn counts() {
        assert_eq!([1, 2].len(), 2);
    }
}
`

/** A crate with unit tests, a doctest, a test without a harness, and a path dependency. */
const crate = {
  'slots/Cargo.toml': `[package]
name = "slots"
edition = "2021"

[dependencies]
helper = { path = "helper" }

[[test]]
name = "plain"
harness = false
`,
  'slots/src/lib.rs': library,
  'slots/tests/plain.rs': 'fn main() { assert_eq!(env!("CARGO_PKG_NAME"), "slots") }\n',
  'slots/helper/Cargo.toml': '[package]\nname = "helper"\nedition = "2021"\n',
  'slots/helper/src/lib.rs': 'pub const START: usize = 0;\n',
}

const doctest = 'doctests src/lib.rs - first (line 1)'

/** Starts watch mode. The function waits for the end of the next run, and gives what it printed. */
function watch(project: Project): () => Promise<string> {
  const watcher = project.start('vitest/vitest.mjs', ['--watch', '--reporter=verbose'])
  onTestFinished(async () => {
    watcher.kill()
    await watcher
  })
  const lines = watcher.iterable({ from: 'all' })
  return async () => {
    let text = ''
    while (!/for file changes/.test(text)) {
      const { value, done } = await lines.next()
      if (done) throw new Error(`Vitest ended:\n${text}`)
      text += `${stripVTControlCharacters(value)}\n`
    }
    return text
  }
}

test("a crate's Rust files are the test files", async () => {
  const project = Project.forTest(crate).configure()
  renameSync(project.path('slots/tests/plain.rs'), project.path('linked.txt'))
  symlinkSync(project.path('linked.txt'), project.path('slots/tests/plain.rs'))
  const all = await project.vitest(['--coverage', '--coverage.reporter=text', '--coverage.reporter=lcov'])
  expect(statuses(all)).toEqual({
    'tests takes_the_first': 'passed',
    'tests counts': 'passed',
    [doctest]: 'passed',
    main: 'passed',
  })
  expect(all.text).toContain('No test entered 1 of 2 unsafe blocks:\n  slots/src/lib.rs:9:5')
  expect(project.read('coverage/lcov.info')).toMatch(
    /SF:slots\/src\/lib.rs\n(.*\n)*?DA:5,[1-9]\d*\n(.*\n)*?DA:9,0\n/,
  )
  expect(project.read('coverage/lcov-report/index.html')).toContain('src')

  expect(namesWith('passed', await project.vitest(['slots/src/lib.rs:20']))).toEqual(['tests counts'])
  const listed = await project.vitest(['list', 'plain.rs'])
  expect(listed.text.match(/.* > .*/g)).toEqual(['slots/tests/plain.rs > main'])

  project.write('.gitignore', 'node_modules\ntarget\ncoverage\nresult.json\n')
  const identity = ['-c', 'user.name=Test', '-c', 'user.email=test@example.com']
  for (const args of [['init'], ['add', '.'], [...identity, 'commit', '-m', 'Start']])
    await execa('git', args, { cwd: project.root })
  project.edit('slots/helper/src/lib.rs', '= 0', '= 2')
  const changed = await project.vitest(['lib.rs', '--changed'])
  expect(namesWith('failed', changed)).toEqual(['tests takes_the_first', doctest])
  expect(changed.text).toMatch(/❯ first slots\/src\/lib.rs:5:14\n(.*\n){2} +5\| {5}unsafe/)

  project.write('package.json', JSON.stringify({ jest: { preset: 'vitest-environment-tsmiri' } }))
  expect(namesWith('passed', await project.jest(['--findRelatedTests', 'slots/src/lib.rs']))).toEqual([
    'slots tests counts',
    'slots (test plain) main',
  ])
})

test('watch mode rebuilds, outlives a compile error, and finds new tests', async () => {
  const project = Project.forTest(crate).configure(`{ cargoArgs: ['--lib'] }`)
  const nextRun = watch(project)

  expect(await nextRun()).toMatch(/Tests +2 passed/)
  project.edit('slots/src/lib.rs', '[1, 2].len(), 2', '[1, 2, 3].len(), 3')
  // The closing count of cached results can come after the prompt, so each test's own mark is what is read.
  const rerun = await nextRun()
  expect(rerun).toMatch(/Tests +2 passed/)
  expect([...rerun.matchAll(/> (\w+) \d+ms\s+❯ cache/g)].map((match) => match[1])).toEqual([
    'takes_the_first',
  ])
  project.edit('slots/helper/src/lib.rs', '= 0', '= "zero"')
  expect(await nextRun()).toContain('error[E0308]: mismatched types')
  project.edit('slots/helper/src/lib.rs', '= "zero"', '= 0')
  expect(await nextRun()).toMatch(/Tests +2 passed/)

  project.write('slots/src/more.rs', '#[test]\nfn takes_the_last() { crate::last(&[1]); }\n')
  project.edit('slots/src/lib.rs', '#[cfg(test)]', '#[cfg(test)] mod more;\n#[cfg(test)]')
  expect(await nextRun()).toMatch(/× slots\/src\/more.rs\S* > more > takes_the_last.*error\[out-of-bounds\]/s)
  project.edit('slots/Cargo.toml', 'name = "slots"', 'name = "renamed"')
  expect(await nextRun()).toContain('-p renamed')
})

test('watch mode keeps a result from isolation off only while its file is unchanged', async () => {
  const project = Project.forTest({
    'Cargo.toml': '[package]\nname = "reads"\nedition = "2021"\n',
    'src/lib.rs': '#[test]\nfn reads() { assert_eq!(std::fs::read("data").unwrap(), b"yes") }\n// 1\n',
    data: 'yes',
  }).configure(`{ cargoArgs: ['--lib'], isolation: false }`)
  const nextRun = watch(project)
  expect(await nextRun()).toMatch(/Tests +1 passed/)
  project.edit('src/lib.rs', '// 1', '// 2')
  expect(await nextRun()).toMatch(/> reads \d+ms\s+❯ cache/)
  project.write('data', 'no!')
  project.edit('src/lib.rs', '// 2', '// 3')
  expect(await nextRun()).toMatch(/Tests +1 failed/)
})

test('watch mode reruns a TypeScript test when the Rust that it loads changes', async () => {
  const project = Project.forTest({
    'sum.rs': '#[test]\nfn sums() { assert_eq!(1 + 1, 2) }\n',
    'sum.test.ts': "import { describeRust } from 'vitest-environment-tsmiri'\nawait describeRust('sum.rs')",
  }).configure('{ include: [] }')
  const nextRun = watch(project)
  expect(await nextRun()).toMatch(/Tests +1 passed/)
  project.edit('sum.rs', '1 + 1', '1 + 2')
  expect(await nextRun()).toMatch(/Received: "3".*❯ sums sum.rs:2:13\n.*Tests +1 failed/s)
})

test('Rust can be written in a test, and run for several targets', async () => {
  const project = Project.forTest({
    'width.rs': '#[test]\nfn is_wide() { assert_eq!(size_of::<usize>(), 8) }\n',
    'inline.test.ts': `
import { expect, test } from 'vitest'
import { rust } from 'vitest-environment-tsmiri'

test('leaks', async () => {
  expect(await rust\`fn main() { std::mem::forget(Box::new(1u32)) }\`.run()).toLeak({ bytes: 4 })
})

test('prints', async () => {
  const run = await rust\`
    fn main() {
        print!("\${1 + 1}\\t{}\\n", std::env::args().nth(1).unwrap());
    }
  \`.run({ args: ['given'] })
  expect(run.stdout).toBe('2\\tgiven\\n')
})

test('does not compile', async () => {
  await expect(rust\`fn main() { missing() }\`.run()).rejects.toThrow('error[E0425]')
})`,
  }).configure(`{ include: ['width.rs'], targets: ['x86_64-unknown-linux-gnu', 'i686-unknown-linux-gnu'] }`)
  expect(statuses(await project.vitest())).toEqual({
    leaks: 'passed',
    prints: 'passed',
    'does not compile': 'passed',
    'x86_64-unknown-linux-gnu is_wide': 'passed',
    'i686-unknown-linux-gnu is_wide': 'failed',
  })
})

test('a missing toolchain names the command that mends it, even when only related tests run', async () => {
  const project = Project.forTest(crate).configure()
  const { exitCode, text } = await project.vitest(['related', 'slots/helper/src/lib.rs'], {
    TSMIRI_CACHE_DIR: project.path('empty'),
  })
  expect(exitCode).toBe(1)
  expect(text).toContain('tsmiri setup')
})
