import { execFileSync } from 'node:child_process'
import { readdirSync, rmSync, statSync, utimesSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import type { FileSystem } from '../../src/engine/file-system.ts'
import { areUnchanged, type HostRead } from '../../src/runner/host-reads.ts'
import { NodeSystem } from '../../src/runner/node-system.ts'
import { ReadRecorder } from '../../src/runner/read-recorder.ts'
import { temporaryFolder } from '../support/command.ts'

function record(use: (files: FileSystem, path: string) => void) {
  const cwd = temporaryFolder({ data: 'some bytes' })
  const path = join(cwd, 'data')
  const recorder = new ReadRecorder(new NodeSystem({ directory: cwd, isAttached: false }), {})
  use(recorder.system.files, path)
  const reads = recorder.finish() as HostRead[]
  return { path, reads, holds: () => areUnchanged(reads, { cwd, environment: {} }) }
}

function readByBytes(files: FileSystem, path: string): void {
  const file = files.open(path, { read: true })
  for (let at = 0; files.read(file, 1, at).length > 0; at++);
  files.close(file)
}

describe.runIf(process.platform === 'linux')('a record of reads', () => {
  test('joins the reads of one sweep', () => {
    const { reads, holds } = record(readByBytes)
    expect(reads.map(([{ about }]) => about)).toEqual(['status', 'opening', 'bytes'])
    expect(holds()).toBe(true)
  })

  test('never holds if a file changed while the run read it', () => {
    const { path, holds } = record((files, path) => {
      readByBytes(files, path)
      writeFileSync(path, 'SOME BYTES')
      readByBytes(files, path)
    })
    expect(holds()).toBe(false)
    writeFileSync(path, 'some bytes')
    expect(holds()).toBe(false)
  })

  test('is checked without a trace: no time of access moves, and no file stays open', () => {
    const { path, holds } = record(readByBytes)
    utimesSync(path, 1, 1)
    const open = readdirSync('/proc/self/fd').length
    expect(holds()).toBe(true)
    expect([statSync(path).atimeMs, readdirSync('/proc/self/fd').length]).toEqual([1000, open])
  })

  test('is checked without waiting for a pipe that has taken the place of a file, or of none', () => {
    const openMissing = (files: FileSystem, path: string) => {
      rmSync(path)
      expect(() => files.open(path, { read: true })).toThrow()
    }
    for (const { path, holds } of [record(readByBytes), record(openMissing)]) {
      expect(holds()).toBe(true)
      rmSync(path, { force: true })
      execFileSync('mkfifo', [path])
      expect(holds()).toBe(false)
    }
  })
})
