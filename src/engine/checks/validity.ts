/**
 * The rule that a value fits its type, applied to bytes in the store.
 *
 * A value in slots is checked one scalar at a time. It comes here if it is a blob, or to have a fault explained.
 */

import type { Bundle } from '../../bundle/bundle.ts'
import type { ByteSize, Int } from '../../bundle/ids.ts'
import type { ArrayType, Field, PointerType, StructType, Type, ValidRange } from '../../bundle/types.ts'
import { Finding, hex, undefinedBehavior } from '../finding.ts'
import type { Address, Provenance } from '../memory/pointer.ts'
import { checkInitialized, dumpBytes, intLoader, loadAddress, loadU8, loadU32 } from '../memory/scalars.ts'
import {
  firstUninitialized,
  format,
  INITIALIZED,
  markUninitialized,
  type StoreIndex,
  setStates,
} from '../memory/store.ts'
import { loadProvenance } from '../memory/stored-provenance.ts'
import type { Extents, Metadata } from '../runtime/extent.ts'
import { vtableAt } from '../runtime/vtables.ts'
import { isInRange, type TaggedType, variantReader } from '../values/enum-tags.ts'
import { isBox, perType, type Shapes } from '../values/shapes.ts'
import {
  checkDanglingReference,
  checkReferenceFully,
  hasNoValues,
  rejectUninhabitedPointee,
} from './references.ts'

export type Validator = (index: StoreIndex) => void

export interface ValidityRules {
  /** As a typed copy does: make padding uninitialised, and strip provenance from integers. */
  readonly reset: boolean
  /** Inside `MaybeDangling`, where a reference need not point to live bytes. */
  readonly mayDangle: boolean
  /** Called for each valid reference, under recursive validation. */
  readonly follow:
    | ((pointee: Type, address: Address, tag: Provenance | null, ...metadata: Metadata) => void)
    | null
}

/** A fault on its way out of a value, gathering the path to where it lies. */
class FaultInside {
  readonly finding: Finding
  path = ''

  constructor(finding: Finding) {
    this.finding = finding
  }
}

function within(step: string, error: unknown): unknown {
  const fault = error instanceof Finding ? new FaultInside(error) : error
  if (fault instanceof FaultInside) fault.path = step + fault.path
  return fault
}

export function checkBool(value: number): void {
  if (value > 1) throw undefinedBehavior('invalid-value', `${hex(value)} is not a \`bool\``)
}

export function checkChar(value: number): void {
  if (value > 0x10ffff || (value >= 0xd800 && value <= 0xdfff)) {
    throw undefinedBehavior('invalid-value', `${hex(value)} is not a \`char\``)
  }
}

/** Where it points matters only when it is called. */
export function checkFunctionPointer(address: Address): void {
  if (address === 0) throw undefinedBehavior('invalid-value', 'a function pointer is null')
}

export function rejectUninhabited(type: Type): never {
  throw undefinedBehavior('invalid-value', `a value of \`${type.name}\` cannot exist`)
}

/** Integers and floats: any initialised bytes will do. */
export function isPlainData(bundle: Bundle, type: Type): boolean {
  if (type.kind === 'array') return isPlainData(bundle, bundle.type(type.element))
  if (type.kind === 'struct' && type.role === 'simd') {
    const lanes = bundle.type(type.fields[0].type)
    return lanes.size === type.size && isPlainData(bundle, lanes)
  }
  return type.kind === 'int' || type.kind === 'float'
}

/** The ranges of `size` bytes that none of the sorted or unsorted `used` ranges covers. */
export function gapsIn(
  size: ByteSize,
  used: readonly (readonly [ByteSize, ByteSize])[],
): [ByteSize, ByteSize][] {
  const gaps: [ByteSize, ByteSize][] = []
  let end = 0
  for (const [offset, length] of [...used.toSorted((first, second) => first[0] - second[0]), [size, 0]]) {
    if (offset > end) gaps.push([end, offset - end])
    end = Math.max(end, offset + length)
  }
  return gaps
}

export class Validators {
  private readonly shapes: Shapes
  private readonly extents: Extents
  private readonly rules: ValidityRules
  private dangling: Validators | undefined

  constructor(shapes: Shapes, extents: Extents, rules: ValidityRules) {
    this.shapes = shapes
    this.extents = extents
    this.rules = rules
  }

  /** Null if every value of the sized type is valid as it stands. A finding names the path to its fault. */
  readonly of = perType((type): Validator | null => {
    const validate = this.inner(type)
    if (validate === null) return null
    return function checkValue(index) {
      try {
        validate(index)
      } catch (error) {
        if (!(error instanceof FaultInside)) throw error
        const { outcome, kind, message, facts } = error.finding
        const details = [...(facts.details ?? []), `the whole value is ${dumpBytes(index, type.size)}`]
        throw new Finding(outcome, kind, `${message}, at \`${error.path}\` of \`${type.name}\``, {
          ...facts,
          details,
        })
      }
    }
  })

  /** For any type, sized or not. */
  check(type: Type, index: StoreIndex, ...metadata: Metadata): void {
    const { bundle } = this.shapes
    if (type.sized) {
      this.of(type)?.(index)
    } else if (type.kind === 'str') {
      checkInitialized(index, Number(metadata[0]))
    } else if (type.kind === 'slice') {
      const size = Number(this.extents.of(type, ...metadata).size)
      const array: ArrayType = { ...type, kind: 'array', sized: true, size, length: metadata[0] ?? 0 }
      this.elements(array)?.(index)
    } else if (type.kind === 'dynamic') {
      this.check(vtableAt(metadata[0] ?? 0, metadata[1] ?? null, type).type, index)
    } else if (type.kind === 'struct') {
      for (const field of type.fields) {
        const fieldType = bundle.type(field.type)
        const offset = fieldType.sized ? field.offset : this.extents.tailOffset(type, ...metadata)
        this.check(fieldType, index + offset, ...metadata)
      }
    }
  }

  /** The validators for what lies inside a `MaybeDangling`. */
  get insideMaybeDangling(): Validators {
    this.dangling ??= new Validators(this.shapes, this.extents, {
      ...this.rules,
      mayDangle: true,
      follow: null,
    })
    return this.dangling
  }

  private readonly inner: (type: Type) => Validator | null = perType((type) => {
    if (type.uninhabited) return () => rejectUninhabited(type)
    if (type.size === 0) return null
    switch (type.kind) {
      case 'bool':
        return this.data(1, (index) => checkBool(loadU8(index)))
      case 'char':
        return this.data(4, (index) => checkChar(loadU32(index)))
      case 'function-pointer':
        return (index) => {
          checkFunctionPointer(loadAddress(index))
          if (this.rules.reset && loadProvenance(index) === null) setStates(index, type.size, INITIALIZED)
        }
      case 'pointer':
        return this.pointer(type, type.reference)
      case 'array':
        return this.elements(type)
      case 'struct':
        return this.struct(type)
      case 'union':
        return this.padding(type.size, type.dataRanges)
      case 'enum':
      case 'coroutine':
        return this.variants(type)
      default:
        return this.data(type.size, (index) => checkInitialized(index, type.size))
    }
  })

  private data(size: ByteSize, check: Validator): Validator {
    if (!this.rules.reset) return check
    return (index) => {
      check(index)
      setStates(index, size, INITIALIZED)
    }
  }

  private pointer(type: PointerType, isReference: boolean): Validator {
    const pointee = this.shapes.bundle.type(type.pointee)
    const tail = this.extents.tailOf(pointee)
    const { mayDangle, follow, reset } = this.rules
    const isImpossible = hasNoValues(this.shapes.bundle, pointee)
    return (index) => {
      const [address, tag] = [loadAddress(index), loadProvenance(index)]
      const second = index + format.pointerSize
      const metadata: Metadata =
        pointee.metadata === 'none' ? [] : [loadAddress(second), loadProvenance(second)]
      if (tail.kind === 'dynamic') vtableAt(metadata[0] ?? 0, metadata[1] ?? null, tail)
      if (reset && tag === null) setStates(index, format.pointerSize, INITIALIZED)
      if (reset && pointee.metadata === 'length') setStates(second, format.pointerSize, INITIALIZED)
      if (!isReference) return
      const { size, align } = this.extents.of(pointee, ...metadata)
      if (mayDangle) checkDanglingReference(address, tag, size, align)
      else checkReferenceFully(address, tag, size, align)
      if (isImpossible) rejectUninhabitedPointee(pointee)
      follow?.(pointee, address, tag, ...metadata)
    }
  }

  private elements(type: ArrayType): Validator | null {
    const element = this.shapes.bundle.type(type.element)
    const validate = this.inner(element)
    if (validate === null || type.length === 0) return null
    const length = element.size === 0 ? 1 : Number(type.length)
    const isPlain = isPlainData(this.shapes.bundle, element)
    return (index) => {
      if (isPlain && firstUninitialized(index, type.size) < 0) {
        if (this.rules.reset) setStates(index, type.size, INITIALIZED)
        return
      }
      let position = 0
      try {
        for (; position < length; position++) validate(index + position * element.size)
      } catch (error) {
        throw within(`[${position}]`, error)
      }
    }
  }

  private struct(type: StructType): Validator | null {
    const source = type.role === 'maybe-dangling' ? this.insideMaybeDangling : this
    const box = isBox(type) ? this.pointer(this.shapes.boxPointer(type), true) : null
    return inTurn([
      source.fields(type.fields, ''),
      this.padding(type.size, this.rangesOf(type.fields)),
      type.valid && rangeValidator(type, type.valid),
      box && ((index) => box(index + type.fields[0].offset)),
    ])
  }

  private variants(type: TaggedType): Validator {
    const variantAt = variantReader(type)
    const { tag } = type
    if (type.kind === 'coroutine') return inTurn([variantAt, this.fields(type.fields, '')]) as Validator
    const validators = type.variants.map(({ name, fields }, variant) => {
      const used = this.rangesOf(fields)
      const isTagged = tag.kind === 'direct' || (tag.kind === 'niche' && variant !== tag.untagged)
      if (isTagged) used.push([tag.offset, tag.size])
      const stripTag: Validator | null =
        isTagged && this.rules.reset ? (index) => setStates(index + tag.offset, tag.size, INITIALIZED) : null
      return inTurn([this.fields(fields, `.${name}`), this.padding(type.size, used), stripTag])
    })
    return (index) => validators[variantAt(index)]?.(index)
  }

  private fields(fields: readonly Field[], prefix: string): Validator | null {
    return inTurn(
      fields.map(({ name, type, offset }) => {
        const validate = this.inner(this.shapes.bundle.type(type))
        if (validate === null) return null
        return (index) => {
          try {
            validate(index + offset)
          } catch (error) {
            throw within(`${prefix}.${name}`, error)
          }
        }
      }),
    )
  }

  private rangesOf(fields: readonly Field[]): [ByteSize, ByteSize][] {
    return fields.map((field) => [field.offset, this.shapes.bundle.type(field.type).size])
  }

  private padding(size: ByteSize, used: readonly (readonly [ByteSize, ByteSize])[]): Validator | null {
    const gaps = this.rules.reset ? gapsIn(size, used) : []
    if (gaps.length === 0) return null
    return (index) => {
      for (const [offset, length] of gaps) markUninitialized(index + offset, length)
    }
  }
}

function rangeValidator(type: Type, range: ValidRange & { size: ByteSize }): Validator {
  const load = intLoader(range.size, false)
  return (index) => {
    const value = load(index)
    if (!isInRange(value, range))
      throw undefinedBehavior('invalid-value', `${value} is not a valid \`${type.name}\``)
  }
}

function inTurn(steps: readonly (Validator | null)[]): Validator | null {
  const validators = steps.filter((step) => step !== null)
  if (validators.length <= 1) return validators[0] ?? null
  return (index) => {
    for (const validate of validators) validate(index)
  }
}

export function rejectOutOfRange(value: Int, type: Type): never {
  throw undefinedBehavior('invalid-value', `${value} is not a valid \`${type.name}\``)
}

/** The values from `first` to `last`, which may wrap around, are those that `type` leaves out. */
export function checkNotExcluded(value: Int, first: Int, last: Int, type: Type): void {
  if (first <= last ? value >= first && value <= last : value >= first || value <= last)
    rejectOutOfRange(value, type)
}

export function validateStored(validators: Validators, type: Type, index: StoreIndex): void {
  validators.of(type)?.(index)
}
