import { aborted, ProcessExit } from '../../finding.ts'
import { type ShimTable, shim } from '../../runtime/shim.ts'

const exit = shim(['i32'], 'never', (_, code) => {
  throw new ProcessExit(code)
})

export const exitShims: ShimTable = {
  exit,
  _exit: exit,
  abort: shim([], 'never', () => {
    throw aborted('the program aborted')
  }),
}
