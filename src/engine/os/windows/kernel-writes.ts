/**
 * Writes that stand outside the aliasing model and the race detector. The kernel keeps only the address of an
 * asynchronous operation's buffers, and their owner goes on borrowing them meanwhile. They must still be live.
 */
import type { Int } from '../../../bundle/ids.ts'
import { prepare } from '../../memory/deferred-clearing.ts'
import { offsetBy, type Pointer } from '../../memory/pointer.ts'
import { intStorer, storePointer } from '../../memory/scalars.ts'
import { wrap } from '../../numeric/int.ts'
import type { Machine } from '../../runtime/machine.ts'

export type Field = readonly [offset: number, size: number, value: Int | Pointer]

export function writeAsKernel({ memory }: Machine, start: Pointer, fields: readonly Field[]): void {
  for (const [offset, size, value] of fields) {
    const { address, provenance } = offsetBy(start, offset)
    const allocation = memory.locate(address, provenance, size, 'write')
    // An ordinary write gives the finding for memory that is read-only.
    const index = allocation.mutable
      ? prepare(allocation, Number(address), size)
      : memory.write(address, provenance, size)
    if (typeof value === 'object') storePointer(index, value.address, value.provenance)
    else intStorer(size)(index, wrap(value, size * 8, false))
  }
}
