import { afterAll, expect, test } from 'vitest'
import { endSession } from '../../src/plugin/session.ts'
import { loadRust } from '../../src/public/index.ts'
import { failingBundle } from '../support/project.ts'

const program = await loadRust(failingBundle, { jobs: 1 })
afterAll(endSession)

test('toRunClean wants nothing found and status 0', async () => {
  const run = await program.run('passing::prints')
  expect(run).toRunClean()
  expect(run.stderr).toBe('to stderr\n')
  expect(await program.run('exits_with_a_status')).not.toRunClean()
  await expect(program.run('findings::leak')).resolves.not.toRunClean()
  await expect(program.run('findings::leak', { ignoreLeaks: true })).resolves.toRunClean()
  await expect(program.run('findings::leak', { flags: ['-Zmiri-ignore-leaks'] })).resolves.toRunClean()
})

test('toHaveUndefinedBehavior filters by kind, message and place', async () => {
  const run = await program.run('use_after_free')
  const { line } = run.frames[0]
  expect(run).toHaveUndefinedBehavior()
  expect(run).toHaveUndefinedBehavior('use-after-free')
  expect(run).toHaveUndefinedBehavior({ message: /freed/, file: 'lib.rs', line, function: 'read_freed' })
  for (const filter of [
    { kind: 'aliasing' },
    { message: 'aligned' },
    { file: 'b.rs' },
    { line: line + 1 },
    { function: /^main/ },
  ] as const) {
    expect(run).not.toHaveUndefinedBehavior(filter)
  }
  expect(run).not.toPanic()
})

test('toLeak counts all that leaked, or what leaked at one place', async () => {
  const run = await program.run('findings::leak')
  const line = run.leaks
    ?.find((leak) => leak.count === 3)
    ?.frames.find((frame) => frame.origin === 'user')?.line
  expect(run).toLeak({ bytes: 112, count: 4 })
  expect(run).toLeak({ file: 'findings.rs', line, bytes: 12 })
  expect(run).not.toLeak({ bytes: 12 })
  expect(run).not.toLeak({ file: 'lib.rs' })
})

test('toPanic and toDeadlock', async () => {
  const [panic, deadlock] = await Promise.all([program.run('findings::panic'), program.run('deadlock')])
  expect(panic).toPanic('is a value')
  expect(panic).toPanic({ message: /^there/, function: 'findings::panic' })
  expect(panic).not.toPanic(/other/)
  expect(panic).not.toDeadlock()
  expect(deadlock).toDeadlock({ file: 'src/findings.rs' })
})

test('a failure shows the whole report', async () => {
  const run = await program.run('use_after_free', { seed: 3 })
  expect(() => expect(run).toRunClean()).toThrow(`expected the program to run clean\n\n${run.report}`)
  expect(run.report).toMatch(
    /repeat: npx tsmiri test \S+failing.mirb findings::use_after_free -Zmiri-seed=3 -- --exact$/,
  )
})

test('a run with no verdict satisfies no matcher, negated or not', async () => {
  const run = await program.run('unsupported')
  expect(() => expect(run).toHaveUndefinedBehavior()).toThrow('reached no verdict')
  expect(() => expect(run).not.toHaveUndefinedBehavior()).toThrow('reached no verdict')
})

test('a mistake in a call is named', async () => {
  const pending = program.run('adds')
  expect(() => expect(pending).not.toLeak()).toThrow('await it')
  const run = await pending
  expect(() => expect(run).not.toHaveUndefinedBehavior('use_after_free' as never)).toThrow('not a kind')
  expect(() => expect(run).not.toLeak({ size: 1 } as never)).toThrow('`size` is not a filter')
  await expect(program.run('subtracts')).rejects.toThrow('no test is named `subtracts`')
  await expect(program.run('adds', { sed: 1 } as never)).rejects.toThrow('the nearest is `seed`')
  await expect(program.run()).rejects.toThrow('no `main`')
  await expect(loadRust('no/such/crate')).rejects.toThrow(
    'no crate, bundle or Rust file matches no/such/crate',
  )
})
