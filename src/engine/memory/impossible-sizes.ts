/**
 * The requests that no machine could grant. They fail in the way that the program can test for. One that only
 * passes the engine's own limit ends the run as `limit`, since a real machine might well grant it.
 */
import type { Int } from '../../bundle/ids.ts'
import { format } from './store.ts'

/** A 64-bit process is given 128 TiB of addresses, and its own code takes some of them. */
const LEAST_IMPOSSIBLE_64 = 2 ** 47
/** No object may be larger than `isize::MAX`. */
const LEAST_IMPOSSIBLE_32 = 2 ** 31

export function isImpossibleSize(size: Int): boolean {
  return size >= (format.pointerSize === 8 ? LEAST_IMPOSSIBLE_64 : LEAST_IMPOSSIBLE_32)
}
