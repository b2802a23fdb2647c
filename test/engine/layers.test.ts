import { join } from 'node:path'
import { execa } from 'execa'
import { expect, test } from 'vitest'
import { temporaryFolder } from '../support/command.ts'

function check(files: Record<string, string>) {
  const script = join(import.meta.dirname, '../../scripts/check-layers.mjs')
  return execa(process.execPath, [script, temporaryFolder(files)], { reject: false })
}

test('a folder may import from those below it, and from the bundle', async () => {
  const source = "import { a } from '../memory/a.ts'\nimport { b } from '../../bundle/b.ts'\n"
  expect(await check({ 'threads/thread.ts': source })).toMatchObject({ exitCode: 0, stderr: '' })
})

test.each([
  ['memory/cells.ts', "import type { A } from '../threads/a.ts'", 'memory lies below threads'],
  ['host.ts', "export { a } from './os/a.ts'", 'the base lies below os'],
  ['novel/a.ts', '', 'has no place in the order'],
])('%s is refused', async (file, source, reason) => {
  expect(await check({ [file]: source })).toMatchObject({
    exitCode: 1,
    stderr: expect.stringContaining(reason),
  })
})
