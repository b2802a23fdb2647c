import type { Bundle } from './bundle.ts'
import { BundleError } from './error.ts'

export function readBundle(_bytes: Uint8Array, name: string): Bundle {
  throw new BundleError(`${name}: this build has no reader for bundles yet`)
}
