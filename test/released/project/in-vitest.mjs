import { expect, test } from 'vitest'
import { describeRust, loadRust } from 'vitest-environment-tsmiri'

await describeRust('bundles/failing.mirb', { overrides: [{ test: 'passing::adds', ignore: false }] })

const program = await loadRust('bundles/failing.mirb')

test.each(program.tests.filter((name) => name.startsWith('findings::')))('%s', async (name) => {
  expect(await program.run(name)).toMatchSnapshot()
})

test('under Tree Borrows', async () => {
  expect(await program.run('findings::aliasing', { aliasing: 'tree' })).toMatchSnapshot()
})

test('each matcher, with each filter', async () => {
  const printing = await program.run('prints', { timeout: 60_000, signal: new AbortController().signal })
  expect(printing).toRunClean()
  expect(printing.stderr).toBe('to stderr\n')

  const freed = await program.run('use_after_free', { seed: 3 })
  expect(freed).toHaveUndefinedBehavior()
  expect(freed).toHaveUndefinedBehavior('use-after-free')
  expect(freed).toHaveUndefinedBehavior({
    kind: 'use-after-free',
    message: /already freed/,
    file: 'src/lib.rs',
    line: 151,
    function: 'read_freed',
  })
  expect(freed).not.toHaveUndefinedBehavior('aliasing')
  expect(freed.report).toContain('error[use-after-free]')

  expect(await program.run('findings::leak')).toLeak({ bytes: 112, count: 4 })
  expect(await program.run('findings::leak', { flags: ['-Zmiri-ignore-leaks'] })).not.toLeak()
  expect(await program.run('findings::panic')).toPanic('there is a value')
  expect(await program.run('findings::deadlock')).toDeadlock({ file: 'findings.rs' })
})
