import type { Target } from '../../../bundle/bundle.ts'
import type { ShimTable } from '../../foreign/shim.ts'

export function threadShims(_target: Target): ShimTable {
  return {}
}
