/** Tests that run while cargo still builds. */
import { existsSync, readdirSync } from 'node:fs'
import { writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { execa } from 'execa'
import { expect, test, vi } from 'vitest'
import { manifest, privateCache, startTsmiri, temporaryFolder, testLines } from '../support/command.ts'

const library = `#[test] fn passes() {}
#[test] fn dangles() { unsafe { let _read = *std::ptr::dangling::<u8>(); } }
#[test]
#[cfg_attr(tsmiri, tsmiri::flags("-Zmiri-env-forward=CARGO_PKG_NAME"))]
fn sees_cargo() { assert_eq!(std::env::var("CARGO_PKG_NAME").unwrap(), "app") }`

/** The second target's source comes through a pipe, and only once a test of the first has passed. */
async function finishLate(source: string) {
  const cwd = temporaryFolder({
    'Cargo.toml': manifest('app'),
    'src/lib.rs': library,
    'tests/late.rs': 'include!("../pipe");',
  })
  await execa('mkfifo', [join(cwd, 'pipe')])
  const cache = privateCache()
  const env = { TSMIRI_CACHE_DIR: cache, CARGO_BUILD_JOBS: '3' }
  const running = startTsmiri(['test', '--lib', '--tests'], { cwd, env })
  const results = join(cache, 'results')
  try {
    await vi.waitUntil(() => existsSync(results) && readdirSync(results).length > 0, { timeout: 200_000 })
  } finally {
    await writeFile(join(cwd, 'pipe'), source)
  }
  return running
}

test.skipIf(process.platform === 'win32')('are shown in their turn, with their verdicts', async () => {
  const { stdout, stderr } = await finishLate('#[test] fn late() {}')
  const expected = ['dangles ... FAILED', 'passes ... ok', 'sees_cargo ... ok', 'late ... ok']
  expect(testLines(stdout), stderr).toEqual(expected)
})

test.skipIf(process.platform === 'win32')('are not shown if the build fails', async () => {
  const { stdout, stderr, exitCode } = await finishLate('const WRONG: u8 = "";')
  expect(stderr).toContain('could not build')
  expect([stdout, exitCode]).toEqual(['', 2])
})
