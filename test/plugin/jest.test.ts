import { expect, test } from 'vitest'
import { bundledProject, namesWith, statuses } from '../support/project.ts'

test('one preset line gives discovery, matchers and snapshots', async () => {
  const project = bundledProject({
    'package.json': JSON.stringify({ jest: { preset: 'vitest-environment-tsmiri' } }),
    'target/CACHEDIR.TAG': '',
    'target/stale.mirb': 'not a bundle',
    'rust.test.js': `
const { loadRust } = require('vitest-environment-tsmiri')

test('snapshot', async () => {
  const run = await (await loadRust('bundles')).run('use_after_free')
  expect(run).toHaveUndefinedBehavior({ message: /freed/ })
  expect(run).not.toRunClean()
  expect(run).toMatchSnapshot()
})`,
  })
  const ended = await project.jest([
    '--updateSnapshot',
    '-t',
    'snapshot|adds|expects_a_finding|use_after_free|compares',
  ])

  expect(ended.exitCode).toBe(1)
  expect(namesWith('passed', ended).sort()).toEqual([
    'failing passing adds',
    'failing passing expects_a_finding',
    'snapshot',
  ])
  expect(namesWith('failed', ended).sort()).toEqual([
    'failing failing compares',
    'failing findings use_after_free',
  ])
  expect(statuses(ended)['failing ignored with_a_reason (calls C)']).toBe('skipped')
  expect(ended.text).toContain('error[use-after-free]')
  expect(ended.text, "Jest's code frame").toMatch(/> +\d+ \| {5}unsafe \{ \*pointer \}/)
  expect(ended.text).not.toContain('stale.mirb')
  expect(project.read('__snapshots__/rust.test.js.snap')).toContain('error[use-after-free]')
  expect(project.read('bundles/__snapshots__/failing.mirb.snap')).toContain('error[use-after-free]')
})

test('a config takes the options of the plugin', async () => {
  const project = bundledProject({
    'jest.config.mjs': `
import { tsmiri } from 'vitest-environment-tsmiri/jest'
export default tsmiri({ unsupported: 'skip', overrides: [{ test: /::abort$/, expect: { outcome: 'abort' } }] })`,
  })
  const ended = await project.jest(['-t', 'findings (abort|unsupported)'])
  expect([ended.exitCode, namesWith('passed', ended)]).toEqual([0, ['failing findings abort']])
  expect(ended.text).toMatch(/findings::unsupported is skipped: .*written_in_c/)
})
