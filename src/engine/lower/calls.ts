/** Calls of every kind. */
import type { Call, Callee, Operand, Terminator, Unwind } from '../../bundle/mir.ts'
import { unsupported } from '../finding.ts'
import type { FoundIntrinsic } from '../intrinsics/index.ts'
import { NO_REGISTERS } from '../operations/operation.ts'
import { NULL, type Register } from '../operations/procedure.ts'
import { rules } from '../primitives/rules.ts'
import type { Linked } from '../runtime/callables.ts'
import { SignatureName } from '../runtime/function-pointers.ts'
import type { Shape } from '../values/shapes.ts'
import type { Edges } from './blocks.ts'
import type { FrameBuilder } from './frame.ts'
import { readOperand, shapeOfOperand } from './operands.ts'
import {
  checkAccess,
  type FoundPlace,
  findPlace,
  type MemoryPlace,
  pointedPlace,
  pointerTo,
  writePlace,
} from './places.ts'
import { addRetag, retagPlace } from './retags.ts'
import { pollsBeforeCall } from './step-costs.ts'

type CallTerminator = Terminator & { kind: 'call' }

/** Where the wide pointer lies among the slots of a receiver such as `Pin<Box<dyn T>>`. */
function receiverSlot(shape: Shape): number {
  if (shape.kind === 'pointer' || shape.kind === 'unsized') return 0
  const part = shape.kind === 'record' ? shape.parts.find(({ shape }) => shape.slotCount > 0) : undefined
  if (part === undefined)
    throw unsupported(`a method call on a receiver of \`${shape.type.name}\` is not supported`)
  return part.slot + receiverSlot(part.shape)
}

/** A callee that is known only at run time is added to `args`, and its vtable is taken out. Then this is null. */
function findCallee(
  out: FrameBuilder,
  { callee, signature, args: operands }: Call,
  args: Register[],
): Linked | null {
  const { bundle, linker } = out.program
  if (callee.kind === 'direct') return linker.forCall(callee.function, signature)
  if (callee.kind === 'pointer') {
    const pointer = readOperand(out, callee.operand)
    args.push(out.compute(rules.calleeAt, ...pointer, out.constant(new SignatureName(signature))))
    return null
  }
  const vtable = args.splice(receiverSlot(shapeOfOperand(out, operands[0])) + 2, 2)
  const dynamic = out.constant(bundle.type(callee.dynamic))
  args.push(out.compute(rules.methodAt, ...vtable, dynamic, out.constant(callee.slot)))
  return null
}

function readArguments(out: FrameBuilder, { args }: Call): Register[] {
  if (args.length === 1) return readOperand(out, args[0]).slice()
  const registers: Register[] = []
  for (let position = 0; position < args.length; position++) {
    const slots = readOperand(out, args[position])
    for (let slot = 0; slot < slots.length; slot++) registers.push(slots[slot])
  }
  return registers.slice()
}

function resultsFor(out: FrameBuilder, destination: FoundPlace): Register[] {
  return destination.kind === 'registers' ? destination.slots : out.temporaries(destination.shape.slotCount)
}

export function lowerCall(out: FrameBuilder, call: CallTerminator, edges: Edges): void {
  const { bundle, linker } = out.program
  const { callee } = call
  out.begin(call.span, call.location)
  if (callee.kind === 'direct') {
    if (pollsBeforeCall(bundle.function(callee.function))) out.add('poll', NO_REGISTERS, NO_REGISTERS, 1)
    const intrinsic = linker.intrinsicFor(callee.function)
    if (intrinsic !== null) {
      lowerIntrinsic(out, call, intrinsic, edges)
      return
    }
  }
  const protectors: Register[] = []
  const { args, destination } = out.body.irregular
    ? passInPlace(out, call, protectors)
    : { args: readArguments(out, call), destination: findPlace(out, call.destination) }
  const results = resultsFor(out, destination)
  const detail = { callee: findCallee(out, call, args), count: 0 }
  const isDone =
    call.target !== null && destination.kind === 'registers' && !isRetagged(out, call, destination)
  const next = isDone ? edges.to(call.target) : out.procedure.block()
  out.add('call', results, args, detail, [next, edges.onUnwind(call.unwind)])
  if (isDone) return
  out.block = next
  for (const protector of protectors) {
    out.add('release', NO_REGISTERS, [protector], null)
    out.move([protector], [NULL])
  }
  deliver(out, call, destination, results, edges)
}

function isRetagged({ program }: FrameBuilder, call: CallTerminator, { shape }: FoundPlace): boolean {
  return call.retagging !== 'keep' && program.valueRetags.holdsReferences(shape.type)
}

function deliver(
  out: FrameBuilder,
  { target, retagging }: CallTerminator,
  destination: FoundPlace,
  results: readonly Register[],
  edges: Edges,
): void {
  if (target === null) {
    out.fail(rules.rejectReturn)
    return
  }
  writePlace(out, destination, results)
  if (retagging !== 'keep') retagPlace(out, destination, retagging, results)
  out.jump(edges.to(target))
}

function lowerIntrinsic(
  out: FrameBuilder,
  call: CallTerminator,
  intrinsic: FoundIntrinsic,
  edges: Edges,
): void {
  const args = call.args.map((argument) => readOperand(out, argument))
  const destination = findPlace(out, call.destination)
  if (intrinsic.inline) {
    deliver(out, call, destination, intrinsic.inline(intrinsic.call, args, out), edges)
    return
  }
  const results = resultsFor(out, destination)
  out.add('apply', results, args.flat(), intrinsic.instantiate())
  deliver(out, call, destination, results, edges)
}

/** For the call that reports a failed assertion. */
export function lowerDivergingCall(out: FrameBuilder, call: Call, unwind: Unwind, edges: Edges): void {
  const args = readArguments(out, call)
  const detail = { callee: findCallee(out, call, args), count: 0 }
  const returned = out.procedure.block()
  out.add('call', NO_REGISTERS, args, detail, [returned, edges.onUnwind(unwind)])
  out.block = returned
  out.fail(rules.rejectReturn)
}

/** Gives what the function returns in place of a value. Its caller then makes the call. */
export function lowerTailCall(out: FrameBuilder, call: Call): Register {
  const args = readArguments(out, call)
  const callee = findCallee(out, call, args)
  const target = callee === null ? (args.pop() as Register) : out.constant(callee)
  return out.compute(rules.tailCall, target, ...args)
}

/**
 * The callee may use a moved argument or the return place as its own, so nothing else may during the call. MIR
 * that is built from Rust source moves only temporaries into a call, and nothing else can point to those.
 */
function passInPlace(out: FrameBuilder, call: CallTerminator, protectors: Register[]) {
  // This is part of entering the callee, so its faults are shown with the callee's frame.
  const depth =
    call.callee.kind === 'virtual' ? null : out.compute(rules.pushHeader, infoOf(out, call.callee))
  const args = call.args.flatMap((argument: Operand) => {
    const slots = readOperand(out, argument)
    if (argument.kind === 'move')
      protectInPlace(out, findPlace(out, argument.place) as MemoryPlace, protectors)
    return slots
  })
  const destination = findPlace(out, call.destination)
  protectInPlace(out, destination as MemoryPlace, protectors)
  if (depth !== null) out.perform(rules.popHeader, depth)
  return { args, destination }
}

function infoOf(out: FrameBuilder, callee: Exclude<Callee, { kind: 'virtual' }>): Register {
  return callee.kind === 'direct'
    ? out.constant(out.program.bundle.function(callee.function))
    : out.compute(rules.functionInfoAt, ...readOperand(out, callee.operand))
}

function protectInPlace(out: FrameBuilder, place: MemoryPlace, protectors: Register[]): void {
  const { type } = place.shape
  if (!type.sized) return
  checkAccess(out, place, 'write')
  const pointer = pointerTo(out, place)
  const reborrow = {
    pointer: 'in-place',
    twoPhase: false,
    protect: true,
    isPrivate: false,
    life: 'unknown',
    unpin: true,
    freeze: type.freeze,
  } as const
  const tag = out.temporary()
  const protector = addRetag(out, tag, pointer, reborrow, type, { isValid: false, isBorrowChecked: false })
  if (protector !== null) protectors.push(protector)
  const protectedPlace = { ...pointedPlace(place.shape, [pointer[0], tag], 'raw'), align: 1 }
  out.perform(rules.markUninitialized, checkAccess(out, protectedPlace, 'write'), out.constant(type.size))
}
