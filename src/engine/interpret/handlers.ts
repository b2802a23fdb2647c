/**
 * What each operation does. V8 optimises each handler once, and it then serves all code. There are several for
 * some operations, by the number of operands, but all call the same run-time functions and leave nothing out.
 */
import type { Int } from '../../bundle/ids.ts'
import type { Type } from '../../bundle/types.ts'
import { project, read, write } from '../checks/access.ts'
import {
  checkDanglingReference,
  checkReference,
  checkReferenceFully,
  checkStillLive,
  sliceBytes,
} from '../checks/references.ts'
import type { Retagger } from '../memory/aliasing-model.ts'
import type { Provenance } from '../memory/pointer.ts'
import type { Access, Cost, ReferenceCheck, Retag } from '../operations/operation.ts'
import type { Local, Register } from '../operations/procedure.ts'
import type { Primitive } from '../primitives/primitive.ts'
import { beginLocal, beginOutlastingLocal, endLocal } from '../runtime/frames.ts'
import { machine } from '../runtime/machine.ts'
import { registers } from '../values/registers.ts'
import { gather, type Instruction, type Values } from './instruction.ts'

/** A function returns its first result, and leaves the others in the shared registers. */
export function receive(outputs: readonly Register[], values: Values, first: unknown): void {
  const count = outputs.length
  if (count > 0) values[outputs[0]] = first as never
  if (count > 1) values[outputs[1]] = registers.r1 as never
  if (count > 2) values[outputs[2]] = registers.r2 as never
  for (let slot = 3; slot < count; slot++) values[outputs[slot]] = registers.results[slot] as never
}

export function pass(it: Instruction): Instruction {
  return it.next
}

export function moveOne(it: Instruction, values: Values): Instruction {
  values[it.first] = values[it.a]
  return it.next
}

export function moveTwo(it: Instruction, values: Values): Instruction {
  const second = values[it.b]
  values[it.first] = values[it.a]
  values[it.second] = second
  return it.next
}

/** For a move in which no output is also an input. */
export function moveApart(it: Instruction, values: Values): Instruction {
  const { inputs, outputs } = it
  for (let slot = 0; slot < outputs.length; slot++) values[outputs[slot]] = values[inputs[slot]]
  return it.next
}

export function moveAtOnce(it: Instruction, values: Values): Instruction {
  const { outputs } = it
  const moved = gather(values, it.inputs)
  for (let slot = 0; slot < outputs.length; slot++) values[outputs[slot]] = moved[slot]
  return it.next
}

/** This and the next are for one result, and at most that many inputs. */
export function computeOfTwo(it: Instruction, values: Values): Instruction {
  values[it.first] = (it.detail as Primitive).run(values[it.a], values[it.b]) as never
  return it.next
}

export function computeOfOne(it: Instruction, values: Values): Instruction {
  values[it.first] = (it.detail as Primitive).run(values[it.a]) as never
  return it.next
}

export function performOfOne(it: Instruction, values: Values): Instruction {
  ;(it.detail as Primitive).run(values[it.a])
  return it.next
}

export function applyToFour(it: Instruction, values: Values): Instruction {
  receive(
    it.outputs,
    values,
    (it.detail as Primitive).run(values[it.a], values[it.b], values[it.c], values[it.d]),
  )
  return it.next
}

export function apply(it: Instruction, values: Values): Instruction {
  receive(it.outputs, values, (it.detail as Primitive).run(...gather(values, it.inputs)))
  return it.next
}

export function begin(it: Instruction, values: Values): Instruction {
  const start = (it.detail as Local).isOutlasting ? beginOutlastingLocal : beginLocal
  const tag = start(values[it.second], values[it.a], values[it.b])
  values[it.first] = tag.allocation.base as never
  values[it.second] = tag as never
  return it.next
}

export function end(it: Instruction, values: Values): Instruction {
  endLocal(values[it.a])
  return it.next
}

export function addressOf(it: Instruction, values: Values): Instruction {
  values[it.first] = ((values[it.a] as number) + (values[it.c] as number)) as never
  values[it.second] = values[it.b]
  return it.next
}

export function addOffset(it: Instruction, values: Values): Instruction {
  values[it.first] = ((values[it.a] as number) + (values[it.c] as number)) as never
  return it.next
}

export function projectPointer(it: Instruction, values: Values): Instruction {
  values[it.first] = project(values[it.a], values[it.b], values[it.c]) as never
  return it.next
}

/** For the usual check of alignment, and a value with some bytes. So are the two stores that follow. */
export function loadUsually(it: Instruction, values: Values): Instruction {
  const { size, align, codec } = it.detail as Access
  const index = read(values[it.a], values[it.b], values[it.c], size, align)
  receive(it.outputs, values, (codec as Primitive).run(index as never))
  return it.next
}

export function storeOne(it: Instruction, values: Values): Instruction {
  const { size, align, codec } = it.detail as Access
  const index = write(values[it.a], values[it.b], values[it.c], size, align)
  ;(codec as Primitive).run(index as never, values[it.d])
  return it.next
}

export function storeTwo(it: Instruction, values: Values): Instruction {
  const { size, align, codec } = it.detail as Access
  const index = write(values[it.a], values[it.b], values[it.c], size, align)
  ;(codec as Primitive).run(index as never, values[it.d], values[it.inputs[4]])
  return it.next
}

function checkAccess(it: Instruction, values: Values): never {
  const { check, size, align } = it.detail as Access
  return check.run(values[it.a], values[it.b], values[it.c], size as never, align as never) as never
}

export function load(it: Instruction, values: Values): Instruction {
  const index = checkAccess(it, values)
  const { codec } = it.detail as Access
  if (codec !== null) receive(it.outputs, values, codec.run(index))
  return it.next
}

export function store(it: Instruction, values: Values): Instruction {
  const { inputs } = it
  const args = [checkAccess(it, values)]
  for (let slot = 3; slot < inputs.length; slot++) args.push(values[inputs[slot]])
  ;(it.detail as Access).codec?.run(...args)
  return it.next
}

/** For all of the check, on a sized pointee, with the usual check of alignment. */
export function checkThinReference(it: Instruction, values: Values): Instruction {
  const { size, align } = it.detail as Extent
  checkReference(values[it.a], values[it.b], size, align)
  return it.next
}

export interface Extent {
  readonly size: number
  readonly align: number
}

function extentOf(pointee: Type, it: Instruction, values: Values): { size: Int; align: number } {
  return machine.program.extents.of(pointee, values[it.c], values[it.d])
}

export function checkAnyReference(it: Instruction, values: Values): Instruction {
  const { pointee, aspect } = it.detail as ReferenceCheck
  const { size, align } = extentOf(pointee, it, values)
  const check = machine.options.alignment === 'address' ? checkReference : checkReferenceFully
  if (aspect === 'liveness') checkStillLive(values[it.a], values[it.b], size)
  else if (aspect === 'no-bytes') checkDanglingReference(values[it.a], values[it.b], size, align)
  else check(values[it.a], values[it.b], size, align)
  return it.next
}

/** `size` is that of an element if the pointee is a slice. */
export interface PlainRetag {
  readonly retagger: Retagger
  readonly pointee: Type
  readonly size: number
  readonly align: number
  readonly cells: readonly number[] | undefined
}

/** `second` is the protector's register, or the tag's again. */
export function retagThin(it: Instruction, values: Values): Instruction {
  const { retagger, size, cells } = it.detail as PlainRetag
  const tag = retagger(values[it.a], values[it.b], size, cells)
  values[it.first] = values[it.second] = tag as never
  return it.next
}

/** For one with no cells. */
export function retagSlice(it: Instruction, values: Values): Instruction {
  const { retagger, pointee, size } = it.detail as PlainRetag
  const tag = retagger(values[it.a], values[it.b], sliceBytes(values[it.c], size, pointee) as number)
  values[it.first] = values[it.second] = tag as never
  return it.next
}

/** This and the next do two operations, which take a reference: its check, and then its retag. */
export function borrowThin(it: Instruction, values: Values): Instruction {
  const { retagger, size, align, cells } = it.detail as PlainRetag
  checkReference(values[it.a], values[it.b], size, align)
  values[it.first] = values[it.second] = retagger(values[it.a], values[it.b], size, cells) as never
  return it.next
}

export function borrowSlice(it: Instruction, values: Values): Instruction {
  const { retagger, pointee, size, align } = it.detail as PlainRetag
  const bytes = sliceBytes(values[it.c], size, pointee)
  checkReference(values[it.a], values[it.b], bytes, align)
  values[it.first] = values[it.second] = retagger(values[it.a], values[it.b], bytes as number) as never
  return it.next
}

export function retagAny(it: Instruction, values: Values): Instruction {
  const { retagger, pointee, isOnlyForRaces } = it.detail as Retag
  if (isOnlyForRaces && !registers.retagsCanRace) return it.next
  const size = extentOf(pointee, it, values).size as number
  const cells = pointee.freeze
    ? undefined
    : machine.program.extents.cells(pointee, values[it.c], values[it.d])
  const tag = (retagger as Retagger)(values[it.a], values[it.b], size, cells)
  if (!isOnlyForRaces) values[it.first] = values[it.second] = tag as never
  return it.next
}

export function release(it: Instruction, values: Values): Instruction {
  machine.memory.model.release(values[it.a] as Provenance | null)
  return it.next
}

export function spend(it: Instruction): Instruction {
  const { steps, bytes } = it.detail as Cost
  registers.fuel -= steps
  if (bytes > 0) registers.skippedBytes += bytes
  return it.next
}

export function poll(it: Instruction): Instruction {
  registers.fuel -= it.detail as number
  return registers.fuel < 0 ? (it.other as Instruction) : it.next
}

/** Counts down to when the loop is next looked at. */
export interface LoopCounter {
  turnsLeft: number
}

export function closeLoop(it: Instruction): Instruction {
  return --(it.detail as LoopCounter).turnsLeft < 0 ? (it.other as Instruction) : it.next
}

export function branchOnOne(it: Instruction, values: Values): Instruction {
  return values[it.a] === it.detail ? it.next : (it.other as Instruction)
}

export function branch(it: Instruction, values: Values): Instruction {
  return (it.detail as ReadonlyMap<Int, Instruction>).get(values[it.a]) ?? (it.other as Instruction)
}
