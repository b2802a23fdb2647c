import type { Target } from '../../bundle/bundle.ts'
import { systemShims } from '../os/index.ts'
import { threadShims } from '../threads/shims/index.ts'
import { allocatorShims } from './allocator.ts'
import { backtraceShims } from './backtrace.ts'
import { harnessShims } from './harness.ts'
import { miriShims } from './miri.ts'
import { panicShims } from './panics.ts'
import type { ShimTable } from './shim.ts'

/** Every function that is emulated for a target. */
export function allShims(target: Target): ShimTable {
  return {
    ...systemShims(target),
    ...threadShims(target),
    ...allocatorShims,
    ...backtraceShims,
    ...harnessShims,
    ...miriShims,
    ...panicShims,
  }
}
