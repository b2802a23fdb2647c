/** Generated code for passing a result of several slots. See `results`. */
import { results } from '../values/slots.ts'
import type { Code } from './scope.ts'
import type { Writer } from './writer.ts'

export function emitReturn(out: Writer, slots: readonly Code[]): void {
  const rest = slots.slice(1)
  out.assign(
    rest.map((_, index) => `${out.scope.use(results, 'R')}.r${index + 1}`),
    rest,
  )
  out.structure(slots.length === 0 ? 'return;' : `return ${slots[0]};`)
}

export function emitReceive(out: Writer, targets: readonly Code[], call: Code): void {
  if (targets.length === 0) {
    out.emit(call)
    return
  }
  out.assign(
    targets,
    targets.map((_, index) => (index === 0 ? call : `${out.scope.use(results, 'R')}.r${index}`)),
  )
}
