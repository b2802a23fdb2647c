import type { IntrinsicTable } from '../intrinsic.ts'
import { simdArithmetic } from './arithmetic.ts'
import { simdMemory } from './memory.ts'
import { simdRearranging } from './rearrange.ts'

/** The portable `simd_*` intrinsics. */
export const simdIntrinsics: IntrinsicTable = { ...simdArithmetic, ...simdRearranging, ...simdMemory }
