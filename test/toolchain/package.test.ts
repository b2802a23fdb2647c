/** The package as users get it, outside this checkout. npm fetches its dependencies, from its cache where it can. */
import { cpSync, existsSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { execa } from 'execa'
import { expect, test } from 'vitest'
import { manifest, temporaryFolder, writeFiles } from '../support/command.ts'
import { repository } from '../support/project.ts'

/** With none of the outer npm's and Vitest's variables. */
function inFolder(cwd: string) {
  const inherited = Object.entries(process.env).filter(
    ([name]) => !/^(VITEST|MIRI|FORCE_COLOR|npm_(?!config_(registry|cache)))/.test(name),
  )
  return execa({
    cwd,
    env: { ...Object.fromEntries(inherited), NO_COLOR: '1', CI: 'true' },
    extendEnv: false,
    all: true,
  })
}

/** Packing builds, and must not do so under the other tests' feet. */
async function copyOfCheckout(): Promise<string> {
  const copy = temporaryFolder()
  const { stdout } = await inFolder(repository)`git ls-files -z --cached --others --exclude-standard`
  for (const file of stdout.split('\0').filter((name) => name && existsSync(join(repository, name)))) {
    cpSync(join(repository, file), join(copy, file))
  }
  return copy
}

const sources = {
  async 'a tarball'(copy: string) {
    symlinkSync(join(repository, 'node_modules'), join(copy, 'node_modules'))
    const { stdout } = await inFolder(copy)`npm pack --silent`
    return join(copy, stdout.trim().split('\n').at(-1) ?? '')
  },
  async 'a git URL'(copy: string) {
    const run = inFolder(copy)
    await run`git init --quiet`
    await run`git add --all`
    await run`git -c user.name=test -c user.email=test@example.invalid -c commit.gpgsign=false commit --quiet --message copy`
    return `git+${pathToFileURL(copy)}`
  },
}

test.for(Object.entries(sources))(
  "installed from %s, it runs a crate's tests in all three front ends",
  async ([, prepare]) => {
    const source = await prepare(await copyOfCheckout())
    const project = temporaryFolder({
      'Cargo.toml': manifest('outside', '[lib]\ndoctest = false'),
      'src/lib.rs':
        '#[test]\n#[cfg_attr(tsmiri, tsmiri::expect(leak))]\nfn leaks() { std::mem::forget(Box::new(1)) }\n',
      'package.json': '{ "private": true }',
    })
    const run = inFolder(project)
    await run`npm install --prefer-offline --no-audit --no-fund --save-dev ${source} vitest@4.1 jest@30`
    expect((await run`npx --no tsmiri test`).all).toContain('test leaks ... ok')
    await run`npx --no tsmiri init`
    expect((await run`npx --no -- vitest run --environment tsmiri`).all).toMatch(/Tests +1 passed \(1\)/)
    writeFiles(project, { 'jest.config.json': '{ "preset": "vitest-environment-tsmiri" }' })
    expect((await run`npx --no jest`).all).toMatch(/Tests: +1 passed, 1 total/)
  },
)
