/** The `llvm.*` functions that `core::arch` declares. */
import { once } from '../runtime/callables.ts'
import { aarch64Instructions } from './aarch64/index.ts'
import type { IntrinsicTable } from './intrinsic.ts'
import { countOnesInLanes } from './simd/arithmetic.ts'
import { family, type InstructionTable, instruction } from './simd/instruction.ts'
import { x86Instructions } from './x86/index.ts'
import { x86SystemInstructions } from './x86/system.ts'

function populationCounts(): IntrinsicTable {
  const names = [64, 128, 256, 512].flatMap((width) =>
    [8, 16, 32, 64].map((bits) => `ctpop.v${width / bits}i${bits}`),
  )
  return Object.fromEntries(names.map((name) => [name, countOnesInLanes]))
}

/** Apart from the others, since no processor could confirm their results. */
export const llvmSystemIntrinsics: () => InstructionTable = once(x86SystemInstructions)

let table: InstructionTable | undefined

/** By full symbol name. It takes milliseconds to make and few programs need it, so it waits until one does. */
export function llvmIntrinsics(): InstructionTable {
  table ??= {
    ...family('llvm.', [], {
      // A prefetch never faults, whatever its address.
      prefetch: instruction(['pointer', 'number', 'number', 'number'], 'void', () => {}),
      ...populationCounts(),
    }),
    ...x86Instructions(),
    ...aarch64Instructions(),
  }
  return table
}
