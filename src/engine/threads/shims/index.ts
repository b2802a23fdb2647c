/** The system functions for threads and synchronisation. */
import type { Target } from '../../../bundle/bundle.ts'
import type { ShimTable } from '../../foreign/shim.ts'
import { linuxThreadShims } from './linux.ts'
import { macosThreadShims } from './macos.ts'
import { miriThreadShims } from './miri.ts'
import { unixThreadShims } from './unix.ts'

const bySystem: Record<string, ShimTable | undefined> = {
  linux: { ...unixThreadShims, ...linuxThreadShims },
  macos: { ...unixThreadShims, ...macosThreadShims },
}

export function threadShims(target: Target): ShimTable {
  return { ...miriThreadShims, ...bySystem[target.os] }
}
