/** Generated code for passing a result of several slots. The first is returned, and the rest are in registers. */
import { resultRegister } from '../values/registers.ts'
import type { Code } from './scope.ts'
import type { Writer } from './writer.ts'

export function emitReturn(out: Writer, slots: readonly Code[]): void {
  let text = ''
  for (let slot = 1; slot < slots.length; slot++) text += `${resultRegister(slot)}=${slots[slot]},`
  if (slots.length > 0) out.emit(`return ${text}${slots[0]}`)
}

export function emitReceive(out: Writer, targets: readonly Code[], call: Code): void {
  let text = targets.length === 0 ? call : `${targets[0]}=${call}`
  for (let slot = 1; slot < targets.length; slot++) text += `,${targets[slot]}=${resultRegister(slot)}`
  out.emit(text)
}
