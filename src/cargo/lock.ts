import { mkdirSync } from 'node:fs'
import { dirname } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'

/** The holder renews its lock, so one that is this old was left by a killed process. */
const staleMilliseconds = 10_000
const retryMilliseconds = 100

/** Runs `work` while no other process or task holds the lock named by `path`. */
export async function withLock<T>(
  path: string,
  options: { onWait?(): void; signal?: AbortSignal },
  work: () => Promise<T>,
): Promise<T> {
  const { lock } = (await import('proper-lockfile')).default
  mkdirSync(dirname(path), { recursive: true })
  // A suspended holder loses its lock. Its work still ends well: cargo has a lock of its own, and stamps
  // show what another process has overwritten.
  const settings = { realpath: false, stale: staleMilliseconds, update: 1000, onCompromised() {} }
  for (let attempt = 0; ; attempt++) {
    const release = await lock(path, settings).catch((error: NodeJS.ErrnoException) => {
      if (error.code !== 'ELOCKED') throw error
    })
    if (release) return work().finally(() => release().catch(() => {}))
    if (attempt === 10) options.onWait?.()
    await sleep(retryMilliseconds, undefined, { signal: options.signal })
  }
}
