/**
 * Windows paths, and the engine's own, which are POSIX's. Drive `C:` is the root, and any other drive is a
 * folder in it: `C:\a` is `/a`, and `D:\a` is `/D:/a`.
 */
import type { Machine } from '../runtime/machine.ts'
import { decodeText, encodeText } from './text.ts'

export function toWindowsPath(path: string): string {
  const drive = /^\/([A-Za-z]:)(?:\/|$)/.exec(path)
  const rooted = drive ? `${drive[1]}/${path.slice(drive[0].length)}` : path.replace(/^\//, 'C:/')
  return rooted.replaceAll('/', '\\')
}

export function fromWindowsPath(path: string): string {
  const plain = path.replaceAll('\\', '/').replace(/^\/[/?][?.]\/(?=[A-Za-z]:)/, '')
  return plain.replace(/^([A-Za-z]):\/?/, (_, drive: string) =>
    drive.toUpperCase() === 'C' ? '/' : `/${drive.toUpperCase()}:/`,
  )
}

/** A path that the host wrote, perhaps in an environment variable, as the target would write it. */
export function hostToTargetPath({ target }: Machine, bytes: Uint8Array): Uint8Array {
  const written = decodeText(bytes)
  const path = /^(\\\\\?\\)?[A-Za-z]:\\/.test(written) ? fromWindowsPath(written) : written
  return encodeText(target.os === 'windows' ? toWindowsPath(path) : path)
}
