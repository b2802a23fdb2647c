/** The `llvm.*` functions that `core::arch` declares. */
import { aarch64Instructions } from './aarch64/index.ts'
import type { IntrinsicTable } from './intrinsic.ts'
import { countOnesInLanes } from './simd/arithmetic.ts'
import { instruction } from './simd/instruction.ts'
import { x86Instructions } from './x86/index.ts'

function populationCounts(): IntrinsicTable {
  const names = [64, 128, 256, 512].flatMap((width) =>
    [8, 16, 32, 64].map((bits) => `llvm.ctpop.v${width / bits}i${bits}`),
  )
  return Object.fromEntries(names.map((name) => [name, countOnesInLanes]))
}

/** By full symbol name. */
export const llvmIntrinsics: IntrinsicTable = {
  // A prefetch never faults, whatever its address.
  'llvm.prefetch': instruction(['pointer', 'number', 'number', 'number'], 'void', () => {}),
  ...populationCounts(),
  ...x86Instructions(),
  ...aarch64Instructions(),
}
