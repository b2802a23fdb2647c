/** File operations for a cache that several processes share, and that may be killed at any moment. */
import { createHash, randomUUID } from 'node:crypto'
import {
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  utimesSync,
  writeFileSync,
} from 'node:fs'
import { dirname, join } from 'node:path'

/** A short name for some content. */
export function digest(content: string | Uint8Array): string {
  return createHash('sha256').update(content).digest('hex').slice(0, 24)
}

export const digestOf = (...facts: unknown[]): string => digest(JSON.stringify(facts))

export function digestFile(path: string): string | undefined {
  try {
    return digest(readFileSync(path))
  } catch {
    return undefined
  }
}

/** A missing or damaged record counts as none, and is made again. */
export function readRecord<T>(path: string): T | undefined {
  try {
    return JSON.parse(readFileSync(path, 'utf8')) ?? undefined
  } catch {
    return undefined
  }
}

/** A reader sees the old content or the new, never a part. */
export function writeAtomically(path: string, content: string | Uint8Array, mode?: number): void {
  mkdirSync(dirname(path), { recursive: true })
  const temporary = `${path}.${randomUUID()}.tmp`
  try {
    writeFileSync(temporary, content, { mode })
    renameSync(temporary, path)
  } finally {
    rmSync(temporary, { force: true })
  }
}

export function remove(path: string): void {
  rmSync(path, { recursive: true, force: true })
}

export function emptyFolder(path: string): string {
  remove(path)
  mkdirSync(path, { recursive: true })
  return path
}

/** The files below `folder`, sorted, and relative to it with forward slashes. */
export function listFiles(folder: string, skip: (name: string) => boolean = () => false): string[] {
  return readdirSync(folder, { withFileTypes: true })
    .filter((entry) => !skip(entry.name))
    .flatMap((entry) => {
      if (!entry.isDirectory()) return entry.isFile() ? [entry.name] : []
      return listFiles(join(folder, entry.name), skip).map((path) => `${entry.name}/${path}`)
    })
    .sort()
}

/** Keeps an entry from being the next that `trim` removes. */
export function markUsed(path: string): void {
  try {
    const now = new Date()
    utimesSync(path, now, now)
  } catch {
    // A read-only cache is never trimmed either.
  }
}

/** Entries this young may be in use by another process. */
const graceMilliseconds = 60 * 60 * 1000

/** Removes the entries of `folder` that were used longest ago, until the rest are within the limit. */
export function trim(
  folder: string,
  limit: { entries: number } | { bytes: number },
  grace = graceMilliseconds,
): void {
  const entries = readdirSync(folder)
    .map((name) => join(folder, name))
    .flatMap((path) => {
      const stats = statSync(path, { throwIfNoEntry: false })
      return stats ? [{ path, size: 'bytes' in limit ? stats.size : 1, used: stats.mtimeMs }] : []
    })
    .sort((a, b) => b.used - a.used)
  let room = 'bytes' in limit ? limit.bytes : limit.entries
  for (const { path, size, used } of entries) {
    room -= size
    if (room < 0 && used < Date.now() - grace) remove(path)
  }
}
