/** Intrinsics that read and write memory. */
import type { ByteSize, Int } from '../../bundle/ids.ts'
import type { Type } from '../../bundle/types.ts'
import { byteCount, read, readFully, write, writeFully } from '../checks/access.ts'
import { copyStored } from '../memory/blob.ts'
import { checkDisjoint, fillBytes } from '../memory/data.ts'
import type { Address } from '../memory/pointer.ts'
import { checkInitialized } from '../memory/scalars.ts'
import { bytes, type StoreIndex } from '../memory/store.ts'
import { ruleOf } from '../primitives/primitive.ts'
import { machine } from '../runtime/machine.ts'
import type { ProgramView } from '../runtime/program.ts'
import type { Slot } from '../values/slots.ts'
import type { Intrinsic, IntrinsicTable, Tag } from './intrinsic.ts'

function readRange(address: Address, tag: Tag, size: Int, align: ByteSize): StoreIndex {
  const isFast = typeof size === 'number' && size > 0 && machine.options.alignment === 'address'
  return isFast ? read(address, tag, 0, size, align) : machine.memory.read(address, tag, size, align)
}

function writeRange(address: Address, tag: Tag, size: Int, align: ByteSize): StoreIndex {
  const isFast = typeof size === 'number' && size > 0 && machine.options.alignment === 'address'
  return isFast ? write(address, tag, 0, size, align) : machine.memory.write(address, tag, size, align)
}

/** An untyped copy of `count` elements. */
export function copyElements(
  from: Address,
  fromTag: Tag,
  to: Address,
  toTag: Tag,
  count: Int,
  stride: ByteSize,
  align: ByteSize,
  mayOverlap: boolean,
): void {
  const size = byteCount(count, stride, 'a copy') as number
  const source = readRange(from, fromTag, size, align)
  const target = writeRange(to, toTag, size, align)
  if (!mayOverlap) checkDisjoint(target, source, size)
  copyStored(target, source, size)
}

export const copyElementsPrimitive = ruleOf(copyElements, 'any')

/** Compares bytes as `memcmp` does. All of them must be initialised. */
function compareStored(left: StoreIndex, right: StoreIndex, size: ByteSize): number {
  checkInitialized(left, size)
  checkInitialized(right, size)
  for (let offset = 0; offset < size; offset++) {
    const difference = bytes[left + offset] - bytes[right + offset]
    if (difference !== 0) return difference < 0 ? -1 : 1
  }
  return 0
}

function loading(isAligned: boolean): Intrinsic {
  return ({ program, typeArguments: [type] }) => {
    const loader = program.codecs.loader(type)
    return (address: Address, tag: Tag) =>
      loader.run(readFully(address, tag, 0, type.size, isAligned ? type.align : 1) as never)
  }
}

function storing(isAligned: boolean): Intrinsic {
  return ({ program, typeArguments: [type] }) => {
    const storer = program.codecs.storer(type)
    return (address: Address, tag: Tag, ...slots: Slot[]) =>
      storer.run(
        ...([writeFully(address, tag, 0, type.size, isAligned ? type.align : 1), ...slots] as never[]),
      )
  }
}

function copying(mayOverlap: boolean): Intrinsic {
  return ({ typeArguments: [{ size, align }] }) =>
    (from: Address, fromTag: Tag, to: Address, toTag: Tag, count: Int) =>
      copyElements(from, fromTag, to, toTag, count, size, align, mayOverlap)
}

/** The volatile copies take their destination first. */
function volatileCopying(mayOverlap: boolean): Intrinsic {
  return ({ typeArguments: [{ size, align }] }) =>
    (to: Address, toTag: Tag, from: Address, fromTag: Tag, count: Int) =>
      copyElements(from, fromTag, to, toTag, count, size, align, mayOverlap)
}

const writeBytes: Intrinsic =
  ({ typeArguments: [{ size, align }] }) =>
  (address: Address, provenance: Tag, byte: number, count: Int) =>
    fillBytes(machine.memory, { address, provenance }, byteCount(count, size, 'a fill'), byte, align)

/** Each side is copied at its type, so both must be valid, and their padding is lost. */
function swap(program: ProgramView, type: Type, first: StoreIndex, second: StoreIndex): void {
  const { size } = type
  checkDisjoint(first, second, size)
  const spare = machine.memory.scratch(0, size)
  copyStored(spare, first, size)
  copyStored(first, second, size)
  copyStored(second, spare, size)
  const validate = program.validators?.of(type)
  validate?.(first)
  validate?.(second)
}

export const memoryIntrinsics: IntrinsicTable = {
  copy: copying(true),
  copy_nonoverlapping: copying(false),
  volatile_copy_memory: volatileCopying(true),
  volatile_copy_nonoverlapping_memory: volatileCopying(false),
  write_bytes: writeBytes,
  volatile_set_memory: writeBytes,
  volatile_load: loading(true),
  unaligned_volatile_load: loading(false),
  volatile_store: storing(true),
  unaligned_volatile_store: storing(false),
  nontemporal_store: storing(true),
  compare_bytes: () => (left: Address, leftTag: Tag, right: Address, rightTag: Tag, size: Int) =>
    compareStored(readRange(left, leftTag, size, 1), readRange(right, rightTag, size, 1), size as number),
  raw_eq:
    ({ typeArguments: [{ size, align }] }) =>
    (left: Address, leftTag: Tag, right: Address, rightTag: Tag) => {
      const first = readRange(left, leftTag, size, align)
      const second = readRange(right, rightTag, size, align)
      return compareStored(first, second, size) === 0 ? 1 : 0
    },
  typed_swap_nonoverlapping:
    ({ program, typeArguments: [type] }) =>
    (first: Address, firstTag: Tag, second: Address, secondTag: Tag) => {
      const { size, align } = type
      readRange(first, firstTag, size, align)
      readRange(second, secondTag, size, align)
      swap(
        program,
        type,
        writeRange(first, firstTag, size, align),
        writeRange(second, secondTag, size, align),
      )
    },
}
