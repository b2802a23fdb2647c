/** The system functions for threads and synchronisation. */
import type { Target } from '../../../bundle/bundle.ts'
import type { ShimTable } from '../../runtime/shim.ts'
import { linuxThreadShims } from './linux.ts'
import { macosThreadShims } from './macos.ts'
import { miriThreadShims } from './miri.ts'
import { unixThreadShims } from './unix.ts'
import { windowsThreadShims } from './windows.ts'

const bySystem: Record<string, ShimTable | undefined> = {
  linux: { ...unixThreadShims, ...linuxThreadShims },
  windows: windowsThreadShims,
  macos: { ...unixThreadShims, ...macosThreadShims },
}

export function threadShims(target: Target): ShimTable {
  return { ...miriThreadShims, ...bySystem[target.os] }
}
