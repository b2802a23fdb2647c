import { execa } from 'execa'
import { expect, test } from 'vitest'
import { readBundleFile } from '../../src/runner/index.ts'
import { tsmiri } from '../support/command.ts'
import { failingBundle, repository } from '../support/project.ts'

test('the committed bundles equal a fresh build', async ({ skip }) => {
  const { version } = JSON.parse((await tsmiri(['setup', '--print-compiler'])).stdout)
  const { rustcVersion } = readBundleFile(failingBundle).manifest
  const isFromSource = (text: string) => text.includes('source tarball')
  skip(isFromSource(version) !== isFromSource(rustcVersion), 'they were built by the other route of set-up')
  const { exitCode, stdout, stderr } = await execa(process.execPath, ['scripts/bundles.mjs', '--check'], {
    cwd: repository,
    reject: false,
  })
  expect(exitCode, stderr).toBe(0)
  expect(stdout).toMatch(/^same +examples.ring.bundles.ring\.mirb/m)
})
