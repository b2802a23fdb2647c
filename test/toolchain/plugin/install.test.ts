/** The package as users get it: installed outside the checkout, with the frameworks from the registry. */
import { cpSync, existsSync, mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { execa } from 'execa'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { cleanEnvironment, repository } from '../../support/project.ts'

const scratch = mkdtempSync(join(tmpdir(), 'tsmiri-install-'))
const tarball = join(scratch, 'package.tgz')
afterAll(() => rmSync(scratch, { recursive: true, force: true }))

async function run(cwd: string, command: string, ...args: string[]): Promise<string> {
  // A project's own `node`, where it has one, comes first.
  const options = { cwd, preferLocal: true, localDir: cwd, env: cleanEnvironment(), extendEnv: false }
  return (await execa(command, args, { ...options, all: true })).all
}

const typedTest = `
import { expect, test } from 'FRAMEWORK'
import { loadRust, type RustRun } from 'vitest-environment-tsmiri'

test('leaks', async () => {
  const run: RustRun = await (await loadRust('.')).run('clearing_leaks_the_items', { seed: 1 })
  expect(run).toLeak({ bytes: 8 })
  // @ts-expect-error
  expect(() => expect(run).toHaveUndefinedBehavior('no-such-kind')).toThrow()
})
`

async function installExample(name: string, ...packages: string[]): Promise<string> {
  const root = join(scratch, name)
  mkdirSync(root)
  for (const part of ['Cargo.toml', 'src'])
    cpSync(join(repository, 'examples/ring', part), join(root, part), { recursive: true })
  writeFileSync(join(root, 'package.json'), '{}')
  await run(root, 'npm', 'install', '--no-audit', '--no-fund', '--prefer-offline', ...packages)
  await run(root, 'tsmiri', 'init')
  return root
}

async function checkTypes(root: string, framework: string, file: string): Promise<void> {
  writeFileSync(join(root, file), typedTest.replace('FRAMEWORK', framework))
  const options = ['--noEmit', '--strict', '--skipLibCheck', '--module', 'nodenext']
  await run(root, join(repository, 'node_modules/.bin/tsc'), ...options, file)
}

beforeAll(async () => {
  // From a copy, since packing builds anew, and other tests are using dist.
  const copy = join(scratch, 'checkout')
  const files = await run(repository, 'git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard')
  for (const file of files.split('\0').filter((name) => name && existsSync(join(repository, name)))) {
    cpSync(join(repository, file), join(copy, file))
  }
  symlinkSync(join(repository, 'node_modules'), join(copy, 'node_modules'), 'junction')
  const packed = await run(copy, 'npm', 'pack', '--silent')
  cpSync(join(copy, packed.split('\n').at(-1) ?? ''), tarball)
})

test('publint and attw find nothing wrong', async () => {
  expect(await run(repository, 'publint', '--strict', tarball)).toContain('All good')
  expect(await run(repository, 'attw', tarball)).toContain('No problems found')
})

test('from a tarball, its types fit, and it runs in Vitest 5 on Node 22', async () => {
  const root = await installExample('tarball', tarball, 'node@22', 'vitest@5', 'jest@30')
  await checkTypes(root, 'vitest', 'typed.test.mts')
  await checkTypes(root, '@jest/globals', 'typed.cts')
  expect(await run(root, 'vitest', 'run', '--environment', 'tsmiri')).toMatch(/RUN +v5.*Tests +8 passed/s)
  expect(await run(root, 'vitest', 'list', 'lib.rs')).toContain(
    'src/lib.rs > tests > refuses_a_capacity_of_zero',
  )
})
