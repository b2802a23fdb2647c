/** The intrinsics on a `VaList`. */

import type { ByteSize } from '../../bundle/ids.ts'
import { undefinedBehavior, unsupported } from '../finding.ts'
import { readPointer, writePointer } from '../memory/data.ts'
import { type Address, offsetBy, type Pointer, type Provenance } from '../memory/pointer.ts'
import { machine } from '../runtime/machine.ts'
import { Cursor, keyLeaf, newKey, newVaList } from '../runtime/va-list.ts'
import { returnSlots } from '../values/slots.ts'
import type { IntrinsicCall, IntrinsicTable } from './intrinsic.ts'

function keyOffset({ program, parameters: [reference] }: IntrinsicCall): ByteSize {
  return reference.kind === 'pointer' ? keyLeaf(program, program.bundle.type(reference.pointee)).offset : 0
}

function cursorAt(key: Pointer): Cursor {
  const cursor = readPointer(machine.memory, key).provenance?.allocation.extras?.referent
  if (cursor instanceof Cursor && !cursor.isUsedUp) return cursor
  throw undefinedBehavior(
    'intrinsic',
    'a `VaList` is used after it, or a bitwise copy of it, has moved on or ended',
  )
}

export const variadicIntrinsics: IntrinsicTable = {
  va_copy: (call) => (address: Address, provenance: Provenance | null) => {
    const { remaining } = cursorAt(offsetBy({ address, provenance }, keyOffset(call)))
    return returnSlots(newVaList(call.program, call.result, remaining))
  },
  va_end: (call) => (address: Address, provenance: Provenance | null) => {
    cursorAt(offsetBy({ address, provenance }, keyOffset(call))).isUsedUp = true
  },
  va_arg: (call) => (address: Address, provenance: Provenance | null) => {
    const key = offsetBy({ address, provenance }, keyOffset(call))
    const cursor = cursorAt(key)
    const [next, ...remaining] = cursor.remaining
    if (next === undefined)
      throw undefinedBehavior('invalid-call', 'more variadic arguments are read than were passed')
    if (next.type !== call.result) {
      throw unsupported(`a variadic argument of \`${next.type.name}\` is read as a \`${call.result.name}\``)
    }
    cursor.isUsedUp = true
    writePointer(machine.memory, key, newKey(remaining))
    return returnSlots(next.slots)
  },
}
