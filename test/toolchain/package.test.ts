/** The package as users get it, outside this checkout. npm fetches its dependencies, from its cache where it can. */
import { cpSync, existsSync, mkdtempSync, rmSync, symlinkSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { execa } from 'execa'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { manifest, temporaryFolder, writeFiles } from '../support/command.ts'
import { cleanEnvironment, repository } from '../support/project.ts'

/** A project's own programs come first, its `node` too. */
function inFolder(cwd: string) {
  // The outer npm's settings, such as its prefix, would send the inner one back to this checkout.
  const inherited = Object.entries(cleanEnvironment()).filter(
    ([name]) => !/^npm_config_(?!registry|cache)/.test(name),
  )
  const env = Object.fromEntries(inherited)
  return execa({ cwd, env, extendEnv: false, preferLocal: true, localDir: cwd, all: true })
}

// Packing builds, and must not do so under the other tests' feet.
const checkout = mkdtempSync(join(tmpdir(), 'tsmiri checkout-'))
afterAll(() => rmSync(checkout, { recursive: true, force: true }))

const sources = { 'a tarball': '', 'a git URL': `git+${pathToFileURL(checkout)}` }

beforeAll(async () => {
  const { stdout } = await inFolder(repository)`git ls-files -z --cached --others --exclude-standard`
  for (const file of stdout.split('\0').filter((name) => name && existsSync(join(repository, name)))) {
    cpSync(join(repository, file), join(checkout, file))
  }
  const run = inFolder(checkout)
  const identity = ['user.name=test', 'user.email=test@example.invalid', 'commit.gpgsign=false']
  await run`git init --quiet`
  await run`git add --all`
  await run`git ${identity.flatMap((setting) => ['-c', setting])} commit --quiet --message copy`

  symlinkSync(join(repository, 'node_modules'), join(checkout, 'node_modules'), 'junction')
  const packed = await run`npm pack --silent`
  sources['a tarball'] = join(checkout, packed.stdout.split('\n').at(-1) ?? '')
})

async function crateWith(...packages: string[]) {
  const root = temporaryFolder({
    'Cargo.toml': manifest('outside', '[lib]\ndoctest = false'),
    'src/lib.rs': '#[test]\n#[tsmiri::expect(leak)]\nfn leaks() { std::mem::forget(Box::new(1u64)) }\n',
    'package.json': '{ "private": true }',
  })
  const run = inFolder(root)
  await run`npm install --prefer-offline --no-audit --no-fund --save-dev ${packages}`
  await run`tsmiri init`
  return { root, run }
}

test.for(['a tarball', 'a git URL'] as const)(
  "installed from %s, it runs a crate's tests in all three front ends",
  async (source) => {
    const { root, run } = await crateWith(sources[source], 'vitest@4.1', 'jest@30')
    expect((await run`npx --no tsmiri test`).all).toContain('test leaks ... ok')
    expect((await run`vitest run --environment tsmiri`).all).toMatch(/Tests +1 passed \(1\)/)
    writeFiles(root, { 'jest.config.json': '{ "preset": "vitest-environment-tsmiri" }' })
    expect((await run`jest`).all).toMatch(/Tests: +1 passed, 1 total/)
  },
)

const typedTest = (framework: string) => `
import { expect, test } from '${framework}'
import { loadRust, type RustRun } from 'vitest-environment-tsmiri'

test('leaks', async () => {
  const run: RustRun = await (await loadRust('.')).run('leaks', { seed: 1 })
  expect(run).toLeak({ bytes: 8 })
  // @ts-expect-error
  expect(() => expect(run).toHaveUndefinedBehavior('no-such-kind')).toThrow()
})
`

test('its types fit both frameworks, and it runs in Vitest 5 on Node 22', async () => {
  const { root, run } = await crateWith(sources['a tarball'], 'node@22', 'vitest@5', 'jest@30')
  const files = { 'typed.test.mts': typedTest('vitest'), 'typed.cts': typedTest('@jest/globals') }
  writeFiles(root, files)
  const tsc = join(repository, 'node_modules/.bin/tsc')
  for (const file of Object.keys(files))
    await run`${tsc} --noEmit --strict --skipLibCheck --module nodenext ${file}`
  expect((await run`vitest run --environment tsmiri`).all).toMatch(/RUN +v5.*Tests +2 passed/s)
  expect((await run`vitest list lib.rs`).all).toContain('src/lib.rs > leaks')
})
