/** The AArch64 instructions that read the counter, wait, or order memory. */
import { ACQUIRE, RELEASE, SEQ_CST } from '../../../threads/ordering.ts'
import { CYCLES_PER_SECOND, readCycleCounter } from '../../cycle-counter.ts'
import { anyOf, form, type InstructionTable } from '../processor.ts'
import { doNothing, fenceStep, trap } from '../system.ts'
import { known } from '../value.ts'

/** One that is not shared orders nothing between threads. */
const barrier = form(['word'], ({ text }, setting) => {
  if (/^nsh(ld|st)?$/.test(text)) return doNothing
  if (/^(sy|[io]sh)$/.test(text)) return fenceStep(SEQ_CST, setting)
  return /^([io]sh)?(ld|st)$/.test(text) ? fenceStep(text.endsWith('ld') ? ACQUIRE : RELEASE, setting) : null
})

export function systemInstructions(): InstructionTable {
  const idle = form([], () => doNothing)
  return {
    nop: idle,
    yield: idle,
    csdb: idle,
    sb: idle,
    isb: anyOf(
      idle,
      form(['word'], ({ text }) => (text === 'sy' ? doNothing : null)),
    ),
    dmb: barrier,
    dsb: barrier,
    brk: form(['immediate'], () => () => trap('`brk`')),
    udf: form(['immediate'], () => () => trap('`udf`')),
    mrs: form(['general', 'word'], (to, { text }) => {
      if (text === 'cntfrq_el0') return (cpu) => cpu.write(to, known(CYCLES_PER_SECOND))
      return text === 'cntvct_el0' ? (cpu) => cpu.write(to, known(readCycleCounter())) : null
    }),
  }
}
