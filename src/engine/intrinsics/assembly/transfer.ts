/** Moves the operands of a block into its registers, and out again. */
import type { Type } from '../../../bundle/types.ts'
import { unsupported } from '../../finding.ts'
import { storePointer } from '../../memory/scalars.ts'
import { bytes, format, INITIALIZED, type StoreIndex, setStates, states } from '../../memory/store.ts'
import { loadProvenance } from '../../memory/stored-provenance.ts'
import { canonical } from '../../numeric/int.ts'
import { exposeProvenance, provenanceOfCast } from '../../runtime/exposure.ts'
import { machine } from '../../runtime/machine.ts'
import type { Slot } from '../../values/slots.ts'
import type { Value } from './value.ts'

const isPointer = ({ kind }: Type) => kind === 'pointer' || kind === 'function-pointer'
/** The only union that an operand may be is a `MaybeUninit`. */
const isMaybeUninit = ({ kind }: Type) => kind === 'union'

/** Where a value's bytes lie, from the least significant. */
function positionOf(index: StoreIndex, { size }: Type, byte: number): StoreIndex {
  return index + (format.littleEndian ? byte : size - 1 - byte)
}

/** The compiler must assume that assembly keeps each pointer that it is given, so that exposes it. */
export function valueOfInput(type: Type, slots: readonly Slot[]): Value {
  const index = machine.memory.scratch(0, type.size)
  machine.program.codecs.store(type, index, slots)
  let [bits, unknown] = [0n, 0n]
  for (let byte = type.size - 1; byte >= 0; byte--) {
    const at = positionOf(index, type, byte)
    bits = (bits << 8n) | BigInt(bytes[at])
    unknown = (unknown << 8n) | (states[at] & INITIALIZED ? 0n : 0xffn)
  }
  const mayPoint = isPointer(type) || (isMaybeUninit(type) && type.size === format.pointerSize)
  if (!mayPoint) return { bits, unknown }
  const provenance = loadProvenance(index)
  exposeProvenance(provenance)
  return { bits, unknown, provenance }
}

/** A pointer that the assembly has computed is as one that is cast from an integer. */
export function slotsOfOutput(type: Type, { bits, unknown, provenance }: Value): Slot[] {
  if (unknown !== 0n && !isMaybeUninit(type)) {
    throw unsupported('an output of inline assembly depends on bits that are left open', {
      help: ['those are the bits that no input has set, and the results that a manual calls undefined'],
    })
  }
  const index = machine.memory.scratch(0, type.size)
  if (isPointer(type) || (provenance && isMaybeUninit(type) && type.size === format.pointerSize)) {
    storePointer(
      index,
      canonical(bits),
      provenance === undefined && bits !== 0n ? provenanceOfCast() : (provenance ?? null),
    )
  } else {
    for (let byte = 0; byte < type.size; byte++) {
      const [at, shift] = [positionOf(index, type, byte), BigInt(8 * byte)]
      bytes[at] = Number((bits >> shift) & 0xffn)
      setStates(at, 1, (unknown >> shift) & 0xffn ? 0 : INITIALIZED)
    }
  }
  return machine.program.codecs.load(type, index)
}
