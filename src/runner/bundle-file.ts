import { readFileSync, statSync } from 'node:fs'
import type { Bundle } from '../bundle/bundle.ts'
import { Container, checkPackedSize } from '../bundle/container.ts'
import { BundleError } from '../bundle/error.ts'
import { readBundle } from '../bundle/index.ts'
import { checksum, inflate } from '../cargo/codecs.ts'

function withFile<T>(path: string, access: (path: string) => T): T {
  try {
    return access(path)
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException
    throw new BundleError(`${path}: ${code === 'ENOENT' ? 'there is no such bundle' : message}`)
  }
}

export function readBundleBytes(path: string): Uint8Array {
  checkPackedSize(withFile(path, (file) => statSync(file)).size, path)
  return withFile(path, (file) => readFileSync(file))
}

export function openContainer(bytes: Uint8Array, path: string): Container {
  return new Container(bytes, path, inflate, checksum)
}

/** Throws `BundleError` if the file is missing or damaged. */
export function readBundleFile(path: string): Bundle {
  return readBundle(readBundleBytes(path), path, { inflate, checksum })
}

/** A text that changes whenever the file does. */
export function bundleVersion(path: string): string {
  const { ino, size, mtimeMs, ctimeMs } = withFile(path, (file) => statSync(file))
  return `${ino}-${size}-${mtimeMs}-${ctimeMs}`
}
