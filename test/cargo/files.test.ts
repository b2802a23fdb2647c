import { readdirSync, utimesSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { readDepInfo } from '../../src/cargo/dep-info.ts'
import { markUsed, trim } from '../../src/cargo/files.ts'
import { temporaryFolder } from '../support/command.ts'

test('trim removes what was used longest ago, but nothing that may be in use', () => {
  const folder = temporaryFolder({ a: '1234', b: '1234', c: '1234', d: '1234' })
  for (const [at, name] of ['a', 'b', 'c', 'd'].entries()) utimesSync(join(folder, name), at, at)
  markUsed(join(folder, 'a'))
  trim(folder, { bytes: 9 })
  expect(readdirSync(folder)).toEqual(['a', 'd'])
  trim(folder, { entries: 0 })
  expect(readdirSync(folder)).toEqual(['a'])
})

test('dep-info gives paths with spaces, and the variables that were read', () => {
  const text =
    '/a b/out.d: src/my\\ file.rs ../c:d.txt\n\nsrc/my\\ file.rs:\n\n# env-dep:SET=a=b\n# env-dep:UNSET\n'
  const folder = temporaryFolder({ 'out.d': text })
  expect(readDepInfo(join(folder, 'out.d'), folder)).toEqual({
    files: [join(folder, 'src/my file.rs'), join(folder, '../c:d.txt')],
    variables: ['SET', 'UNSET'],
  })
})
