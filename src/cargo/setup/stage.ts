/** Set-up is a chain of stages. Each leaves a stamp, so that it is done once, and again if its files are damaged. */
import { statSync } from 'node:fs'
import { readFile } from 'node:fs/promises'
import { BuildError } from '../errors.ts'
import { digest, digestFile, readRecord, remove, writeAtomically } from '../files.ts'
import { withLock } from '../lock.ts'
import { runTool, type ToolOptions } from '../tool.ts'
import type { SetupOptions } from '../types.ts'

interface StampedFile {
  path: string
  size: number
  modified: number
  digest: string
}

interface Stamp<T> {
  value: T
  files: StampedFile[]
}

export interface StageResult<T> {
  /** Plain data, which later calls get from the stamp. */
  value: T
  /** What the stage made, or relies on. */
  files: readonly string[]
}

export interface Stage<T> {
  stamp: string
  /** For stages with different stamps that share a work folder. */
  lock?: string
  make(): Promise<StageResult<T>>
}

/** Only a file with another time, as after a copy of the cache, is read to compare its content. */
function isIntact(file: StampedFile): boolean {
  if (typeof file?.path !== 'string') return false
  const stats = statSync(file.path, { throwIfNoEntry: false })
  if (stats?.size !== file.size) return false
  return Math.floor(stats.mtimeMs / 1000) === file.modified || digestFile(file.path) === file.digest
}

function readStamp<T>(path: string): Stamp<T> | undefined {
  const stamp = readRecord<Stamp<T>>(path)
  return Array.isArray(stamp?.files) && stamp.files.every(isIntact) ? stamp : undefined
}

export async function runStage<T>(stage: Stage<T>, options: SetupOptions): Promise<T> {
  const done = readStamp<T>(stage.stamp)
  if (done) return done.value
  const onWait = () => options.onProgress?.('Waiting for another process that is setting up')
  return withLock(stage.lock ?? stage.stamp, { onWait, signal: options.signal }, async () => {
    const doneMeanwhile = readStamp<T>(stage.stamp)
    if (doneMeanwhile) return doneMeanwhile.value
    remove(stage.stamp)
    const { value, files } = await stage.make()
    const stamped: StampedFile[] = []
    for (const path of files) {
      const { size, mtimeMs } = statSync(path)
      // Read asynchronously, so that the lock is renewed between large files.
      stamped.push({ path, size, modified: Math.floor(mtimeMs / 1000), digest: digest(await readFile(path)) })
    }
    writeAtomically(stage.stamp, JSON.stringify({ value, files: stamped } satisfies Stamp<T>))
    return value
  })
}

/** Runs a program that set-up cannot do without, and returns its output. `purpose` completes "could not …". */
export async function mustRun(
  purpose: string,
  program: string,
  args: readonly string[],
  options: ToolOptions = {},
): Promise<string> {
  const { succeeded, stdout, stderr } = await runTool(program, args, options)
  if (succeeded) return stdout
  const lastLines = stderr.trimEnd().split('\n').slice(-40).join('\n')
  throw new BuildError('setup-failed', `could not ${purpose}:\n${lastLines}`)
}
