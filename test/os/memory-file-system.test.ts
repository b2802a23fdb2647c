import { mkdtempSync, realpathSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import type { FileSystem } from '../../src/engine/file-system.ts'
import { MEMORY_FILE_SYSTEM_BYTES, MemoryFileSystem } from '../../src/engine/os/files/memory-file-system.ts'
import { SystemError } from '../../src/engine/os/system-error.ts'
import { NodeFileSystem } from '../../src/runner/node-system-files.ts'

/** No path has `..`, so none leaves the test's folder. */
const relativePath = fc
  .array(fc.constantFrom('a', 'b', 'c'), { minLength: 1, maxLength: 2 })
  .map((parts) => parts.join('/'))

interface Step {
  root: string
  path: string
  other: string
  amount: number
}

function withFile<Result>(files: FileSystem, file: number, use: (file: number) => Result): Result {
  try {
    return use(file)
  } finally {
    files.close(file)
  }
}

const operations: Record<string, (files: FileSystem, step: Step) => unknown> = {
  write: (files, { path, amount }) =>
    withFile(files, files.open(path, { write: true, create: 0o644, exclusive: amount === 0 }), (file) =>
      files.write(file, Uint8Array.of(1, amount), amount),
    ),
  resize: (files, { path, amount }) =>
    withFile(files, files.open(path, { write: true, noFollow: true }), (file) => files.resize(file, amount)),
  read: (files, { path, amount }) =>
    withFile(files, files.open(path, { read: true }), (file) => files.read(file, 9, amount)),
  status: (files, { path, amount }) => {
    const { kind, size, links } = files.status(path, amount % 2 === 0)
    return kind === 'directory' ? kind : [kind, size, links]
  },
  list: (files, { path }) =>
    files
      .list(path)
      .map(({ name, kind }) => `${name} ${kind}`)
      .sort(),
  makeDirectory: (files, { path }) => files.makeDirectory(path, 0o755),
  removeDirectory: (files, { path }) => files.removeDirectory(path),
  remove: (files, { path }) => files.remove(path),
  rename: (files, { root, path, other }) => files.rename(path, `${root}/${other}`),
  link: (files, { root, path, other }) => files.link(path, `${root}/${other}`),
  symlink: (files, { path, other }) => files.symlink(other, path),
  readLink: (files, { path }) => files.readLink(path),
  realPath: (files, { root, path }) => files.realPath(path).slice(root.length),
}

const steps = fc.array(
  fc.tuple(fc.constantFrom(...Object.keys(operations)), relativePath, relativePath, fc.nat(5)),
  {
    minLength: 60,
    maxLength: 120,
  },
)

function resultOf(act: () => unknown): unknown {
  try {
    return act()
  } catch (error) {
    if (error instanceof SystemError) return error.code
    throw error
  }
}

test.runIf(process.platform === 'linux')('answers as Linux does', () => {
  const agrees = fc.property(steps, (list) => {
    const folder = realpathSync(mkdtempSync(join(tmpdir(), 'tsmiri-files-')))
    const run = (files: FileSystem, root: string) =>
      list.map(([name, path, other, amount]) => [
        `${name} ${path} ${other}`,
        resultOf(() => operations[name](files, { root, path: `${root}/${path}`, other, amount })),
      ])
    try {
      expect(run(new MemoryFileSystem(() => 0n), '/tmp')).toEqual(run(new NodeFileSystem(folder), folder))
    } finally {
      rmSync(folder, { recursive: true })
    }
  })
  fc.assert(agrees, { seed: 1, numRuns: 150, endOnFailure: true })
})

test('an open file outlives its name', () => {
  const files = new MemoryFileSystem(() => 0n)
  const file = files.open('/tmp/a', { read: true, write: true, create: 0o644 })
  files.write(file, Uint8Array.of(1, 2), 0)
  files.remove('/tmp/a')
  expect(files.read(file, 9, 0)).toEqual(Uint8Array.of(1, 2))
})

test('`..` stops at the root, and goes up from where a link leads', () => {
  const files = new MemoryFileSystem(() => 0n)
  files.makeDirectory('/tmp/deep', 0o755)
  files.symlink('/tmp/deep', '/link')
  expect([files.realPath('/../../tmp'), files.realPath('/link/..')]).toEqual(['/tmp', '/tmp'])
})

test('permissions and the size limit are enforced', () => {
  const files = new MemoryFileSystem(() => 0n)
  const file = files.open('/tmp/a', { write: true, create: 0o444 })
  expect(resultOf(() => files.open('/tmp/a', { write: true }))).toBe('EACCES')
  expect(resultOf(() => files.resize(file, MEMORY_FILE_SYSTEM_BYTES + 1))).toBe('ENOSPC')
})
