/** What both tiers call to build values in the store. */
import type { ByteSize, Int } from '../../bundle/ids.ts'
import { copyStored } from '../memory/blob.ts'
import type { Provenance } from '../memory/pointer.ts'
import { intStorer, storePointer } from '../memory/scalars.ts'
import type { StoreIndex } from '../memory/store.ts'
import { machine } from './machine.ts'

/** Room for a value that is being built or converted. */
export function scratchIndex(size: number): Int {
  return machine.memory.scratch(0, size)
}

export function bitsInScratch(bits: Int, size: number): StoreIndex {
  const index = machine.memory.scratch(0, size)
  intStorer(size)(index, bits)
  return index
}

export function pointerInScratch(address: Int, tag: Provenance): StoreIndex {
  const index = machine.memory.scratch(0, 8)
  storePointer(index, address, tag)
  return index
}

/** Copies the first element over the rest, doubling the filled part each time. */
export function repeatStored(index: StoreIndex, stride: ByteSize, size: ByteSize): void {
  for (let filled = stride; filled < size; filled *= 2) {
    copyStored(index + filled, index, Math.min(filled, size - filled))
  }
}
