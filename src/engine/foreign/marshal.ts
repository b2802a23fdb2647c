/** Converts between slots and the plain values that emulated functions work with. */
import type { ByteSize, Int } from '../../bundle/ids.ts'
import type { Type } from '../../bundle/types.ts'
import type { Pointer, Provenance } from '../memory/pointer.ts'
import { intLoader, intStorer, storePointer } from '../memory/scalars.ts'
import { loadProvenance } from '../memory/stored-provenance.ts'
import { wrap } from '../numeric/int.ts'
import { machine } from '../runtime/machine.ts'
import type { ProgramView } from '../runtime/program.ts'
import type { CValues } from '../runtime/shim.ts'
import { leavesOf, type Part, type Shape } from '../values/shapes.ts'
import type { Slot } from '../values/slots.ts'

export type CType = keyof CValues

export interface Marshaller {
  /** Takes the value's slots from `slots`, starting at `at`. */
  fromSlots(slots: readonly Slot[], at: number): unknown
  toSlots(value: never): readonly Slot[]
}

/** The one scalar that makes up all of a type, as in `NonNull<T>`, `Option<fn()>` or a C-like enum. */
function scalarClass(program: ProgramView, type: Type): 'int' | 'pointer' | 'float' | null {
  const shape = program.shapes.of(type.id)
  if (shape.kind === 'scalar') return type.kind === 'float' ? 'float' : 'int'
  if (shape.kind === 'pointer') return shape.slotCount === 2 ? 'pointer' : null
  if (type.kind === 'enum' && type.tag.kind === 'direct') return type.tag.size === type.size ? 'int' : null
  const fields =
    type.kind === 'enum' ? type.variants.flatMap(({ fields }) => fields) : 'fields' in type ? type.fields : []
  const whole = fields.map((field) => program.bundle.type(field.type)).find(({ size }) => size > 0)
  return whole?.size === type.size ? scalarClass(program, whole) : null
}

function sizeOf(name: CType, pointerSize: ByteSize): ByteSize | null {
  if (name === 'bool') return 1
  if (name === 'ptr' || name.endsWith('size')) return pointerSize
  return /\d/.test(name) ? Number(name.slice(1)) / 8 : null
}

const marshallers = new WeakMap<ProgramView, Map<string, Marshaller | null>>()

/** Null if the program's type cannot stand for the C type. Signedness may differ, as C allows. */
export function marshaller(program: ProgramView, name: CType, type: Type): Marshaller | null {
  const known = marshallers.get(program) ?? new Map<string, Marshaller | null>()
  marshallers.set(program, known)
  const key = `${name} ${type.id}`
  if (!known.has(key)) known.set(key, newMarshaller(program, name, type))
  return known.get(key) ?? null
}

function newMarshaller(program: ProgramView, name: CType, type: Type): Marshaller | null {
  const { slotCount } = program.shapes.of(type.id)
  if (name === 'any') {
    return {
      fromSlots: (slots, at) => ({ type, slots: slots.slice(at, at + slotCount) }),
      toSlots: (make: (type: Type) => readonly Slot[]) => make(type),
    }
  }
  const found = scalarClass(program, type)
  const size = sizeOf(name, program.bundle.manifest.target.pointerSize) ?? type.size
  if (found === null || size !== type.size || (found === 'float') !== name.startsWith('f')) return null
  if (found === 'float') return { fromSlots: (slots, at) => slots[at], toSlots: (value: Slot) => [value] }

  const bits = pointerMarshaller(program, type)
  if (name === 'ptr') return bits
  const declaredSigned = isSigned(program, type)
  const signed = name === 'int' ? declaredSigned : name.startsWith('i')
  const toInt = (slots: readonly Slot[], at: number): Int =>
    reinterpret(bits.fromSlots(slots, at).address, size, signed)
  const fromInt = (value: Int): readonly Slot[] => bits.toSlots({ address: value, provenance: null })
  if (name !== 'bool') return { fromSlots: toInt, toSlots: fromInt }
  return {
    fromSlots: (slots, at) => toInt(slots, at) !== 0,
    toSlots: (value: boolean) => fromInt(value ? 1 : 0),
  }
}

function isSigned(program: ProgramView, type: Type): boolean {
  const leaf = leavesOf(program.shapes.of(type.id))?.[0]?.shape.type
  return leaf?.kind === 'int' && leaf.signed
}

function reinterpret(value: Int, size: ByteSize, signed: boolean): Int {
  return value >= 0 && value < (size >= 4 ? 2 ** 31 : 128) ? value : wrap(value, size * 8, signed)
}

/** For an enum with no fields, such as the one in `Alignment`: each variant's unsigned bits. */
function discriminantsOf(shape: Shape): Int[] | null {
  if (shape.slotCount !== 1) return null
  if (shape.kind === 'record')
    return discriminantsOf((shape.parts.find((part) => part.shape.slotCount > 0) as Part).shape)
  if (shape.kind !== 'enum' || shape.type.tag.kind !== 'direct') return null
  return shape.type.variants.map(({ discriminant }) => wrap(discriminant, shape.type.size * 8, false))
}

/** Treats any scalar as a pointer: an integer is an address with no provenance. */
function pointerMarshaller(
  program: ProgramView,
  type: Type,
): { fromSlots(slots: readonly Slot[], at: number): Pointer; toSlots(value: Pointer): readonly Slot[] } {
  const { codecs } = program
  const { size } = type
  const shape = program.shapes.of(type.id)
  const signed = isSigned(program, type)
  // Whatever has a rule of validity, or an enum's encoding, goes through the store.
  const viaStore = ({ address, provenance }: Pointer): readonly Slot[] => {
    const index = machine.memory.scratch(0, size)
    if (provenance === null) intStorer(size)(index, address)
    else storePointer(index, address, provenance)
    return codecs.load(type, index)
  }
  const toSlots = (value: Pointer): readonly Slot[] => {
    if (type.kind === 'int') return [reinterpret(value.address, size, signed)]
    if (type.kind === 'pointer' && !type.reference)
      return [reinterpret(value.address, size, false), value.provenance]
    return viaStore(value)
  }
  const discriminants = discriminantsOf(shape)
  if (discriminants !== null) {
    return {
      fromSlots: (slots, at) => ({ address: discriminants[slots[at] as number], provenance: null }),
      toSlots,
    }
  }
  if (leavesOf(shape) !== null) {
    const fromSlots = (slots: readonly Slot[], at: number): Pointer => ({
      address: reinterpret(slots[at] as Int, size, false),
      provenance: shape.slotCount === 2 ? (slots[at + 1] as Provenance | null) : null,
    })
    return { fromSlots, toSlots }
  }
  const fromSlots = (slots: readonly Slot[], at: number): Pointer => {
    const index = machine.memory.scratch(0, size)
    codecs.store(type, index, slots.slice(at, at + shape.slotCount))
    const isPointerSized = size === program.bundle.manifest.target.pointerSize
    return {
      address: intLoader(size, false)(index),
      provenance: isPointerSized ? loadProvenance(index) : null,
    }
  }
  return { fromSlots, toSlots }
}
