/** The run-time functions that lowering uses, each with its effect. */
import type { Int } from '../../bundle/ids.ts'
import type { StructType, Type } from '../../bundle/types.ts'
import { elementOffset, offsetPointer, read, readFully, write, writeFully } from '../checks/access.ts'
import type { PointeeCheck } from '../checks/recursive-validity.ts'
import { rejectUninhabitedPointee } from '../checks/references.ts'
import {
  checkAssumption,
  checkVariant,
  copyDisjoint,
  rejectReturn,
  rejectUnreachable,
} from '../checks/statements.ts'
import {
  checkBool,
  checkChar,
  checkFunctionPointer,
  checkNotExcluded,
  rejectOutOfRange,
  rejectUninhabited,
  validateStored,
} from '../checks/validity.ts'
import { literalValue } from '../code/scope.ts'
import { times } from '../code/writer.ts'
import { loadBlob } from '../memory/blob.ts'
import { markUninitialized } from '../memory/store.ts'
import { minus } from '../numeric/int.ts'
import { countHit } from '../observe/coverage.ts'
import { bitsInScratch, pointerInScratch, repeatStored, scratchIndex } from '../runtime/building.ts'
import { exposeProvenance, provenanceOfCast } from '../runtime/exposure.ts'
import type { Extents, Metadata } from '../runtime/extent.ts'
import {
  copyUnsized,
  newProtectorList,
  popHeader,
  pushHeader,
  raise,
  releaseAll,
  tailCall,
} from '../runtime/frames.ts'
import { calleeAt, checkCastFunction, functionInfoAt } from '../runtime/function-pointers.ts'
import { addressIn, baseOf, globalIndex, globalTag, someCopyOf, threadLocalTag } from '../runtime/globals.ts'
import { rejectUnwinding } from '../runtime/unwinding.ts'
import { retagBlob, retagStored, writeImplicitly } from '../runtime/value-retags.ts'
import { dropGlueAt, methodAt, upcast, vtableAt } from '../runtime/vtables.ts'
import { ruleOf } from './primitive.ts'

function sum(a: number, b: number): number {
  return a + b
}

function itemAt(table: readonly Int[], index: number): Int {
  return table[index]
}

function tailOffset(extents: Extents, type: StructType, ...metadata: Metadata): number {
  return extents.tailOffset(type, ...metadata)
}

function alignOf(extents: Extents, type: Type, ...metadata: Metadata): number {
  return extents.of(type, ...metadata).align
}

function sizeOf(extents: Extents, type: Type, ...metadata: Metadata): Int {
  return extents.of(type, ...metadata).size
}

function checkPointee(check: PointeeCheck, ...inputs: Parameters<PointeeCheck>): void {
  check(...inputs)
}

export const rules = {
  /** Of two offsets or indexes into the store, which are numbers. */
  sum: ruleOf(sum, 'none', (_, a, b) => `(${a}+${b})`),
  minus: ruleOf(minus, 'none'),
  itemAt: ruleOf(itemAt, 'none', (_, table, index) => `${table}[${index}]`),
  elementOffset: ruleOf(elementOffset, 'may-fail'),
  /** For elements that are known to lie in an allocation. Their length is small, so the product is a number. */
  elementOffsetInBounds: ruleOf(elementOffset, 'may-fail', (scope, index, length, stride) => {
    const checked = scope.call(elementOffset, index, length, stride)
    return `(${index}<${length}?${times(index, stride)}:${checked})`
  }),
  offsetPointer: ruleOf(offsetPointer, 'inspects'),
  tailOffset: ruleOf(tailOffset, 'inspects'),
  sizeOf: ruleOf(sizeOf, 'inspects'),
  alignOf: ruleOf(alignOf, 'inspects'),

  read: ruleOf(read, 'any'),
  readFully: ruleOf(readFully, 'any'),
  write: ruleOf(write, 'any'),
  writeFully: ruleOf(writeFully, 'any'),

  // These touch only bytes that an access has been checked for, or scratch space.
  scratchIndex: ruleOf(scratchIndex, 'inspects'),
  bitsInScratch: ruleOf(bitsInScratch, 'inspects'),
  pointerInScratch: ruleOf(pointerInScratch, 'inspects'),
  loadBlob: ruleOf(loadBlob, 'inspects'),
  markUninitialized: ruleOf(markUninitialized, 'inspects'),
  repeatStored: ruleOf(repeatStored, 'inspects'),
  copyDisjoint: ruleOf(copyDisjoint, 'inspects'),
  validateStored: ruleOf(validateStored, 'inspects'),

  checkBool: ruleOf(checkBool, 'may-fail'),
  checkChar: ruleOf(checkChar, 'may-fail'),
  checkFunctionPointer: ruleOf(checkFunctionPointer, 'may-fail'),
  checkNotExcluded: ruleOf(checkNotExcluded, 'may-fail', (scope, value, first, last, type) =>
    literalValue(first) === literalValue(last)
      ? `${value}===${first}&&${scope.call(rejectOutOfRange, value, type)}`
      : scope.call(checkNotExcluded, value, first, last, type),
  ),
  checkAssumption: ruleOf(checkAssumption, 'may-fail'),
  checkVariant: ruleOf(checkVariant, 'may-fail'),
  checkCastFunction: ruleOf(checkCastFunction, 'inspects'),
  checkVtable: ruleOf(vtableAt, 'inspects'),
  checkPointee: ruleOf(checkPointee, 'inspects'),
  raise: ruleOf(raise, 'inspects'),
  rejectUninhabited: ruleOf(rejectUninhabited, 'inspects'),
  rejectUninhabitedPointee: ruleOf(rejectUninhabitedPointee, 'inspects'),
  rejectUnreachable: ruleOf(rejectUnreachable, 'inspects'),
  rejectReturn: ruleOf(rejectReturn, 'inspects'),
  rejectUnwinding: ruleOf(rejectUnwinding, 'inspects'),

  // A global gets its address when it is first used, and a copy of a function is drawn from the seed.
  globalTag: ruleOf(globalTag, 'inspects'),
  globalIndex: ruleOf(globalIndex, 'inspects'),
  someCopyOf: ruleOf(someCopyOf, 'inspects'),
  threadLocalTag: ruleOf(threadLocalTag, 'inspects'),
  upcast: ruleOf(upcast, 'inspects'),
  baseOf: ruleOf(baseOf, 'none', (_, tag) => `${tag}.allocation.base`),
  addressIn: ruleOf(addressIn, 'none'),
  exposeProvenance: ruleOf(exposeProvenance, 'any'),
  provenanceOfCast: ruleOf(provenanceOfCast, 'shows-stack'),

  retagStored: ruleOf(retagStored, 'any'),
  retagBlob: ruleOf(retagBlob, 'any'),
  writeImplicitly: ruleOf(writeImplicitly, 'any'),
  newProtectorList: ruleOf(newProtectorList, 'inspects'),
  releaseAll: ruleOf(releaseAll, 'any'),

  calleeAt: ruleOf(calleeAt, 'inspects'),
  methodAt: ruleOf(methodAt, 'inspects'),
  dropGlueAt: ruleOf(dropGlueAt, 'inspects'),
  functionInfoAt: ruleOf(functionInfoAt, 'inspects'),
  pushHeader: ruleOf(pushHeader, 'shows-stack'),
  popHeader: ruleOf(popHeader, 'shows-stack'),
  tailCall: ruleOf(tailCall, 'inspects'),
  copyUnsized: ruleOf(copyUnsized, 'any'),
  countHit: ruleOf(countHit, 'inspects'),
}
