/** What Node has no call for: open directories, and exact times. */
import fs from 'node:fs'
import { describe, expect, test } from 'vitest'
import { NodeFileSystem } from '../../src/runner/node-system-files.ts'
import { newOpenPaths, TrackedPaths } from '../../src/runner/open-paths.ts'
import { temporaryFolder } from '../support/command.ts'

const missing = expect.objectContaining({ code: 'ENOENT' })

describe.skipIf(process.platform === 'win32').each([
  ["this system's way", newOpenPaths],
  ['its name', () => new TrackedPaths()],
])('an open directory that is reached by %s', (_, newPaths) => {
  function opened() {
    const root = temporaryFolder({ 'outer/inner/old': '', 'outer-most/other': '' })
    const files = new NodeFileSystem(root, newPaths())
    const open = (path: string) => files.open(`${root}/${path}`, { read: true, directory: true })
    return { root, files, directory: open('outer/inner'), neighbour: open('outer-most') }
  }

  test('follows a rename of its parent, and not what takes its place', () => {
    const { root, files, directory, neighbour } = opened()
    files.rename(`${root}/outer/`, { directory: neighbour, path: 'moved' })
    fs.mkdirSync(`${root}/outer/inner/new`, { recursive: true })
    expect(files.list(directory).map(({ name }) => name)).toEqual(['old'])
    expect(files.status({ directory, path: 'old' }, true).kind).toBe('file')
    expect([files.realPath(directory), files.realPath(neighbour)]).toEqual([
      `${root}/outer-most/moved/inner`,
      `${root}/outer-most`,
    ])
  })

  test('has no name and takes no file once it is removed', () => {
    const { root, files, directory } = opened()
    files.remove({ directory, path: 'old' })
    files.removeDirectory(`${root}/outer/inner`)
    for (const name of ['inner', 'inner (deleted)']) fs.mkdirSync(`${root}/outer/${name}`)
    expect(() => files.realPath(directory)).toThrow(missing)
    expect(() => files.makeDirectory({ directory, path: 'new' }, 0o755)).toThrow(missing)
  })
})

describe.runIf(process.platform === 'linux')("a file's times", () => {
  function timed() {
    const path = `${temporaryFolder({ file: '' })}/file`
    return { path, files: new NodeFileSystem('/'), stored: () => fs.statSync(path, { bigint: true }) }
  }

  test.each([
    1_700_000_000_000_001_000n,
    1_700_000_000_999_999_999n,
    1_234_567_890_123_456_789n,
    1n,
    -1_500_001_000n,
  ])('are %d for the program, and that to a microsecond on the host', (time) => {
    const { path, files, stored } = timed()
    files.setTimes(path, true, time, time)
    expect(files.status(path, true)).toMatchObject({ accessed: time, modified: time })
    expect(stored().mtimeNs / 1000n).toBe(time / 1000n)
  })

  test('stay as they are where they are left out', () => {
    const { path, files } = timed()
    const { accessed } = files.status(path, true)
    for (const modified of [5n, 6n]) files.setTimes(path, true, null, modified)
    expect(files.status(path, true)).toMatchObject({ accessed, modified: 6n })
  })

  test("are the host's again after someone else has changed them", () => {
    const { path, files } = timed()
    files.setTimes(path, true, 5n, 5n)
    fs.utimesSync(path, 0, 7)
    expect(files.status(path, true).modified).toBe(7_000_000_000n)
  })
})
