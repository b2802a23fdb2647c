import fc from 'fast-check'
import { expect, test } from 'vitest'
import { fromWindowsPath, toWindowsPath } from '../../src/engine/os/paths.ts'
import { decodeText, encodeText } from '../../src/engine/os/text.ts'
import { commandLine } from '../../src/engine/os/windows/environment.ts'
import { fullPath } from '../../src/engine/os/windows/full-path.ts'

test('any bytes come back from text unchanged', () => {
  const awkward = fc.constantFrom(0x41, 0x80, 0xbb, 0xbd, 0xbf, 0xc3, 0xed, 0xef, 0xf0, 0x9f, 0xb2)
  const survives = fc.property(fc.array(fc.oneof(awkward, fc.nat(255))), (bytes) => {
    expect([...encodeText(decodeText(Uint8Array.from(bytes)))]).toEqual(bytes)
  })
  fc.assert(survives, { seed: 1, numRuns: 2000 })
})

test('a character whose second half looks like an escaped byte stays whole', () => {
  expect(encodeText('💀')).toEqual(Uint8Array.of(0xf0, 0x9f, 0x92, 0x80))
})

test.each([
  ['plain', 'plain'],
  ['', '""'],
  ['two words', '"two words"'],
  ['a\\b', 'a\\b'],
  ['say "hi"', '"say \\"hi\\""'],
  ['slash\\"', '"slash\\\\\\""'],
  ['ends in\\', '"ends in\\\\"'],
])('the Windows command line has %j as %s', (argument, quoted) => {
  expect(commandLine(['my program', argument])).toBe(`"my program" ${quoted}`)
})

test.each([
  ['notes.txt', 'C:\\work\\notes.txt'],
  ['../../up', 'C:\\up'],
  ['\\top/./x\\', 'C:\\top\\x\\'],
  ['c:near', 'C:\\work\\near'],
  ['D:far', 'D:\\far'],
  ['name. .', 'C:\\work\\name'],
  ['//host/share/../x', '\\\\host\\share\\x'],
  ['\\\\?\\C:\\a\\..', '\\\\?\\C:\\a\\..'],
  ['aux', '\\\\.\\aux'],
])('the full Windows path of %s is %s', (path, full) => {
  expect(fullPath(path, () => 'C:\\work')).toBe(full)
})

test.each([
  ['/', 'C:\\'],
  ['/tmp/a', 'C:\\tmp\\a'],
  ['/D:/a', 'D:\\a'],
  ['a/b', 'a\\b'],
])('%s is %s on Windows', (path, windows) => {
  expect([toWindowsPath(path), fromWindowsPath(windows)]).toEqual([windows, path])
})
