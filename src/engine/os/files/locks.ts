/** Advisory locks on whole files. They hold among the files that one run has open, not against the host. */
import type { Routine } from '../../threads/routine.ts'
import { Handover, waitUntil } from '../descriptors/waiting.ts'
import type { OpenFile } from './open-file.ts'

export type LockMode = 'shared' | 'exclusive'

interface FileLock {
  readonly holders: Set<OpenFile>
  readonly handover: Handover
}

const locksByFile = () => new Map<string, FileLock>()

function lockOn({ machine, identity }: OpenFile): FileLock {
  const locks = machine.state(locksByFile)
  const found = locks.get(identity) ?? { holders: new Set(), handover: new Handover() }
  locks.set(identity, found)
  return found
}

/** Gives false if it would have to wait and may not. As flock(2) says, a lock already held goes first. */
export function* lock(file: OpenFile, mode: LockMode, mayWait: boolean): Routine<boolean> {
  unlock(file)
  const { holders, handover } = lockOn(file)
  const findRival = () =>
    [...holders].find((holder) => holder !== file && (mode === 'exclusive' || holder.lock === 'exclusive'))
  for (let rival = findRival(); rival; rival = findRival()) {
    if (!mayWait) return false
    const holder = rival
    yield* waitUntil(file.machine, [holder], () => holder.lock === null, 'a lock on a file', null)
  }
  handover.acquire(file.machine)
  holders.add(file)
  file.lock = mode
  return true
}

export function unlock(file: OpenFile): void {
  if (file.lock === null) return
  const { holders, handover } = lockOn(file)
  handover.release(file.machine)
  holders.delete(file)
  file.lock = null
  file.notify()
}
