/** Opens a bundle. */
import type { Bundle } from './bundle.ts'
import { type Checksum, Container, type Inflate } from './container.ts'
import { BundleGroup } from './group.ts'

export interface ReadOptions {
  /** A faster way to unpack than the portable one, such as Node's `zlib.inflateRawSync`. */
  readonly inflate?: Inflate
  /** A faster CRC-32, such as Node's `zlib.crc32`. */
  readonly checksum?: Checksum
}

/** Checks the header, the checksum and the manifest. `name` stands for the bundle in each `BundleError`. */
export function readBundle(bytes: Uint8Array, name: string, options: ReadOptions = {}): Bundle {
  return new BundleGroup(new Container(bytes, name, options.inflate, options.checksum))
}
