/** tokio on each system. cargo fetches it and its dependencies, at the versions in the crate's lock file. */
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { testLines, tsmiri } from '../../support/command.ts'

const manifest = join(import.meta.dirname, 'tokio/Cargo.toml')

function runTests(target: string, flags: string, ...names: string[]) {
  const args = ['test', '--locked', '--manifest-path', manifest, '--target', target, '--', ...names]
  return tsmiri(args, { env: { MIRIFLAGS: flags } })
}

test.each([
  ['x86_64-unknown-linux-gnu', '', 8],
  ['aarch64-apple-darwin', '-Zmiri-tree-borrows', 8],
  ['x86_64-pc-windows-msvc', '', 7],
])('its runtime, timers and sockets work on %s %s', async (target, flags, count) => {
  const { exitCode, stdout, stderr } = await runTests(target, flags)
  expect(exitCode, stdout + stderr).toBe(0)
  expect(testLines(stdout).filter((line) => line.includes(' ... ok'))).toHaveLength(count)
})

test('on macOS, Stacked Borrows allows its timers, but not how mio registers a socket', async () => {
  const { stdout } = await runTests('aarch64-apple-darwin', '', 'timers_fire', 'is_refused')
  expect(stdout).toContain('timers_fire_in_order ... ok')
  expect(stdout).toContain('a_connection_is_refused ... FAILED')
  expect(stdout).toMatch(/error\[aliasing\][\s\S]*Selector::register at mio-/)
})
