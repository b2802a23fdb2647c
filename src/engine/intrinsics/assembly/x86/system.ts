/** The x86 instructions that ask about the processor, wait, or order memory. */
import { unsupported } from '../../../finding.ts'
import { machine } from '../../../runtime/machine.ts'
import { ACQUIRE, RELEASE, SEQ_CST } from '../../../threads/ordering.ts'
import { readCycleCounter } from '../../cycle-counter.ts'
import { cpuid, extendedControlRegister, hasSubleaves } from '../../x86/identity.ts'
import { form, type InstructionTable, type Processor, type Register, tableOf } from '../processor.ts'
import { doNothing, fenceStep, trap } from '../system.ts'
import { known, ZERO } from '../value.ts'
import { implied } from './registers.ts'

const [EAX, EBX, ECX, EDX] = (['ax', 'bx', 'cx', 'dx'] as const).map((key) => implied(key, 32))

function selector(cpu: Processor, register: Register): number {
  const { bits, unknown } = cpu.read(register)
  if (unknown !== 0n)
    throw unsupported(`inline assembly selects by \`e${register.key}\`, which no input has set`)
  return Number(bits)
}

function writeHalves(cpu: Processor, value: bigint): void {
  cpu.write(EAX, known(value))
  cpu.write(EDX, known(value >> 32n))
}

export function systemInstructions(): InstructionTable {
  const idle = form([], () => doNothing)
  return {
    nop: idle,
    pause: idle,
    endbr64: idle,
    // `rep nop` is the older spelling of `pause`.
    rep: form(['word'], ({ text }) => (text === 'nop' ? doNothing : null)),
    ...tableOf({ mfence: SEQ_CST, lfence: ACQUIRE, sfence: RELEASE }, (name, ordering) => ({
      [name]: form([], (setting) => fenceStep(ordering, setting)),
    })),
    ud2: form([], () => () => trap('`ud2`')),
    int3: form([], () => () => trap('`int3`')),
    cpuid: form([], () => (cpu) => {
      const leaf = selector(cpu, EAX)
      const words = cpuid(machine.target, leaf, hasSubleaves(leaf) ? selector(cpu, ECX) : 0)
      for (const [position, register] of [EAX, EBX, ECX, EDX].entries())
        cpu.write(register, known(words[position]))
    }),
    xgetbv: form(
      [],
      () => (cpu) => writeHalves(cpu, extendedControlRegister(machine.target, selector(cpu, ECX))),
    ),
    rdtsc: form([], () => (cpu) => writeHalves(cpu, readCycleCounter())),
    rdtscp: form([], () => (cpu) => {
      writeHalves(cpu, readCycleCounter())
      cpu.write(ECX, ZERO)
    }),
  }
}
