/** The `llvm.*` functions whose results belong to the machine, and not to their operands. */
import { fence } from '../../runtime/atomic-memory.ts'
import { machine } from '../../runtime/machine.ts'
import { ACQUIRE, RELEASE, SEQ_CST } from '../../threads/ordering.ts'
import { readCycleCounter } from '../cycle-counter.ts'
import { family, type InstructionTable, instruction } from '../simd/instruction.ts'
import { extendedControlRegister } from './identity.ts'

export function x86SystemInstructions(): InstructionTable {
  return {
    ...family('llvm.x86.', [], {
      rdtsc: instruction([], 'bigint', readCycleCounter),
      // The second result is the number of the processor.
      rdtscp: instruction([], 'pair', () => [readCycleCounter(), 0]),
    }),
    ...family('llvm.x86.', ['xsave'], {
      xgetbv: instruction(['number'], 'bigint', (number) => extendedControlRegister(machine.target, number)),
    }),
    ...family('llvm.x86.', ['sse'], { 'sse.sfence': instruction([], 'void', () => fence(RELEASE)) }),
    ...family('llvm.x86.', ['sse2'], {
      'sse2.lfence': instruction([], 'void', () => fence(ACQUIRE)),
      'sse2.mfence': instruction([], 'void', () => fence(SEQ_CST)),
    }),
  }
}
