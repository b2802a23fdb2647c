import type { Manifest } from '../../bundle/bundle.ts'
import { systemShims } from '../os/index.ts'
import { threadShims } from '../os/threads/index.ts'
import { RUST, type ShimTable, shim } from '../runtime/shim.ts'
import { defaultAllocatorShims, miriAllocatorShims } from './allocator.ts'
import { backtraceShims } from './backtrace.ts'
import { harnessShims } from './harness.ts'
import { miriShims } from './miri.ts'
import { panicShims } from './panics.ts'

/** Every function that is emulated for a program. */
export function allShims({ target, symbols }: Manifest): ShimTable {
  const hasStd = symbols.some(({ crate }) => crate === 'std')
  return {
    ...systemShims(target),
    ...threadShims(target),
    ...(hasStd ? defaultAllocatorShims : {}),
    ...miriAllocatorShims,
    // It exists only so that linking fails without rustc.
    __rust_no_alloc_shim_is_unstable_v2: shim([], 'void', () => {}, RUST),
    ...backtraceShims,
    ...harnessShims,
    ...miriShims,
    ...panicShims,
  }
}
