/** Calls of every kind, and drops. */

import type { FunctionId } from '../../bundle/ids.ts'
import type { Call, Callee, Operand, Terminator } from '../../bundle/mir.ts'
import type { Type } from '../../bundle/types.ts'
import { emitReceive } from '../code/results.ts'
import type { Code } from '../code/scope.ts'
import { unsupported } from '../finding.ts'
import type { FoundIntrinsic } from '../intrinsics/index.ts'
import { addressSpan } from '../memory/placement.ts'
import { markUninitialized } from '../memory/store.ts'
import type { Linked } from '../runtime/callables.ts'
import { endLocal, pushHeader, TailCall } from '../runtime/frames.ts'
import { functionAt } from '../runtime/function-pointers.ts'
import { vtableAt } from '../runtime/vtables.ts'
import { register } from '../values/registers.ts'
import type { Shape } from '../values/shapes.ts'
import { writeValues } from './assignments.ts'
import { spillLastsForFrame } from './dropped-locals.ts'
import type { FrameWriter } from './frame.ts'
import type { Protector } from './frame-layout.ts'
import { tagKey } from './known-tags.ts'
import type { Leaf } from './leaves.ts'
import { readOperand, shapeOfOperand } from './operands.ts'
import {
  access,
  type FoundPlace,
  findPlace,
  type MemoryPlace,
  pointedPlace,
  pointerTo,
  writePlace,
} from './places.ts'
import { retagCode } from './retags.ts'
import { emitAllocation } from './statements.ts'
import { pollsBeforeCall } from './step-costs.ts'
import { emitTemplate } from './templates.ts'
import { isDirect } from './visit.ts'

type CallTerminator = Terminator & { kind: 'call' }
type DropTerminator = Terminator & { kind: 'drop' }

/** An expression for a call. `callable` is evaluated each time. */
function callCode(out: FrameWriter, callable: Code, args: readonly Code[]): Code {
  return out.form === 'direct' ? `${callable}.direct()(${args})` : `yield ${callable}.resumable()(${args})`
}

export function knownCallCode(
  out: FrameWriter,
  target: Linked,
  args: readonly Code[],
  form = out.form,
): Code {
  const callee = out.scope.use(target, 'f')
  return form === 'direct' ? `${callee}.run(${args.join()})` : `yield ${callee}.start(${args.join()})`
}

/** Where the wide pointer lies among the slots of a receiver such as `Pin<Box<dyn T>>`. */
function receiverSlot(shape: Shape): number {
  if (shape.kind === 'pointer' || shape.kind === 'unsized') return 0
  const part = shape.kind === 'record' ? shape.parts.find(({ shape }) => shape.slotCount > 0) : undefined
  if (part === undefined)
    throw unsupported(`a method call on a receiver of \`${shape.type.name}\` is not supported`)
  return part.slot + receiverSlot(part.shape)
}

/** The callable of a call whose target is known only at run time. Takes the vtable out of `args`. */
function dynamicTarget(out: FrameWriter, call: Call, args: Code[]): Code {
  const { scope, program } = out
  const { callee } = call
  if (callee.kind === 'direct') return scope.use(program.linker.forCall(callee.function, call.signature))
  if (callee.kind === 'pointer') {
    const signature = scope.use(program.recipes.note({ id: call.signature }, 'signature', call.signature))
    return `${scope.call(functionAt, ...readOperand(out, callee.operand))}.forCall(${signature}.id)`
  }
  const vtable = args.splice(receiverSlot(shapeOfOperand(out.layout, call.args[0])) + 2, 2)
  return `${scope.call(vtableAt, ...vtable, scope.use(program.bundle.type(callee.dynamic)))}.method(${callee.slot})`
}

export function callExpression(out: FrameWriter, call: Call, args: Code[]): Code {
  const { callee } = call
  if (callee.kind === 'direct') {
    return knownCallCode(out, out.program.linker.forCall(callee.function, call.signature), args)
  }
  const target = dynamicTarget(out, call, args)
  return callCode(out, target, args)
}

export function readArguments(out: FrameWriter, call: Call): Code[] {
  const slots: Code[] = []
  for (const argument of call.args) slots.push(...readOperand(out, argument))
  return slots
}

function resultTargets(out: FrameWriter, destination: FoundPlace): readonly Code[] {
  return destination.kind === 'variables'
    ? destination.slots
    : out.temporariesFor(destination.shape.slotCount)
}

export function emitCall(out: FrameWriter, call: CallTerminator): void {
  const { bundle, linker, leaves } = out.program
  const { callee, span } = call
  if (callee.kind !== 'direct') {
    emitFullCall(out, call)
    return
  }
  if (pollsBeforeCall(bundle.function(callee.function))) {
    out.costs.owe(1)
    out.emitPoll(span)
  }
  const intrinsic = linker.intrinsicFor(callee.function)
  if (intrinsic !== null) {
    const write = (): void => emitIntrinsic(out, call, callee.function, intrinsic)
    if (intrinsic.needsPosition) out.atSite(span, call.location, 'continue', write)
    else out.at(span, write)
    return
  }
  const leaf = call.target === null || out.body.irregular ? null : leaves?.calledBy(call)
  if (leaf) out.at(span, () => emitLeafCall(out, call, callee.function, leaf))
  else emitFullCall(out, call)
}

function emitIntrinsic(
  out: FrameWriter,
  call: CallTerminator,
  id: FunctionId,
  intrinsic: FoundIntrinsic,
): void {
  const args = call.args.map((argument) => readOperand(out, argument))
  const destination = findPlace(out, call.destination)
  if (intrinsic.inline) {
    writeValues(out, destination, intrinsic.inline(intrinsic.call, args, out.scope), false)
  } else {
    const targets = resultTargets(out, destination)
    const run = out.program.recipes.note(intrinsic.instantiate(), 'intrinsic', id)
    emitReceive(out, targets, out.scope.call(run, ...args.flat()))
    writePlace(out, destination, targets)
  }
  if (!intrinsic.inline) out.knownTags.forget()
  else if (destination.kind === 'memory') out.knownTags.disturb()
}

function emitLeafCall(out: FrameWriter, call: CallTerminator, callee: FunctionId, leaf: Leaf): void {
  const { template } = leaf
  const args = readArguments(out, call)
  // The leaf may derive a tag from an argument, or make one that shares writes.
  out.knownTags.doubtGuards()
  const destination = findPlace(out, call.destination)
  if (template === null) {
    const targets = resultTargets(out, destination)
    emitReceive(out, targets, leafCallCode(out, callee, args))
    writePlace(out, destination, targets)
  } else {
    out.costs.owe(template.entrySteps)
    if (leaf.pollsOnEntry) out.emitPoll(call.span)
    writeValues(out, destination, emitTemplate(out, template, args, destination), false)
  }
  if (!leaf.onlyReads || destination.kind === 'memory') out.knownTags.disturb()
  if (template?.freshResult && destination.kind === 'variables' && destination.single !== null)
    out.knownTags.addFresh(tagKey(out.program, out.variables.of(destination.single), template.freshResult))
}

/** A leaf never suspends, so its direct form serves every thread. */
function leafCallCode(out: FrameWriter, callee: FunctionId, args: readonly Code[]): Code {
  out.costs.payBytes()
  return knownCallCode(out, out.program.linker.own(callee), args, 'direct')
}

function emitFullCall(out: FrameWriter, call: CallTerminator): void {
  const { callee, span } = call
  out.atCall(span, call.location, call.unwind, () => {
    const protectors: Protector[] = []
    // Passing in place is part of entering the callee, so its faults are shown with the callee's frame.
    const callerOnly = out.body.irregular && callee.kind !== 'virtual' ? emitCalleeHeader(out, callee) : null
    const args = out.body.irregular
      ? call.args.flatMap((argument) => readInPlace(out, argument, protectors))
      : readArguments(out, call)
    const destination = findPlace(out, call.destination)
    if (out.body.irregular) protectInPlace(out, destination as MemoryPlace, protectors)
    if (callerOnly !== null) out.emit(callerOnly)
    const targets = resultTargets(out, destination)
    emitReceive(out, targets, callExpression(out, call, args))
    for (const protector of protectors) out.emitProtectorEnd(protector)
    if (call.target !== null || destination.kind === 'variables') writePlace(out, destination, targets)
  })
}

/** Shows the callee on the stack before it begins. Gives the statement that takes it off again. */
function emitCalleeHeader(out: FrameWriter, callee: Exclude<Callee, { kind: 'virtual' }>): Code {
  const { scope } = out
  const id =
    callee.kind === 'direct'
      ? `${scope.use(out.program.bundle.function(callee.function))}.id`
      : `${scope.call(functionAt, ...readOperand(out, callee.operand))}.info?.id`
  out.emit(scope.call(pushHeader, id))
  return `${register.depth}=d`
}

/** MIR built from Rust source moves only temporaries into a call, and nothing else can point to those. */
function readInPlace(out: FrameWriter, argument: Operand, protectors: Protector[]): readonly Code[] {
  const slots = readOperand(out, argument)
  if (argument.kind === 'move') {
    protectInPlace(out, findPlace(out, argument.place) as MemoryPlace, protectors)
  }
  return slots
}

/** The callee may use a moved argument or the return place as its own, so nothing else may during the call. */
function protectInPlace(out: FrameWriter, place: MemoryPlace, protectors: Protector[]): void {
  const { type } = place.shape
  if (!type.sized) return
  out.emit(access(out, place, 'write'))
  const pointer = pointerTo(out, place)
  const reborrow = {
    pointer: 'in-place',
    twoPhase: false,
    protect: true,
    isPrivate: false,
    unpin: true,
    freeze: type.freeze,
  } as const
  const tag = retagCode(out, reborrow, type, pointer, false)
  if (tag !== null) {
    const protector = out.addProtector(false, true)
    protectors.push(protector)
    pointer[1] = protector.name
    out.emit(`${pointer[1]}=${tag}`)
  }
  const protectedPlace = { ...pointedPlace(place.shape, pointer, 'raw'), align: 1 }
  out.emit(out.scope.call(markUninitialized, access(out, protectedPlace, 'write'), type.size))
}

/** An expression for what the function returns in place of a value. Its caller then makes the call. */
export function tailCallCode(out: FrameWriter, call: Call): Code {
  const args = readArguments(out, call)
  const target = dynamicTarget(out, call, args)
  return `new ${out.scope.use(TailCall)}(${target},[${args}])`
}

export function emitDrop(out: FrameWriter, drop: DropTerminator, isCleanup: boolean): void {
  const { span, glue, unwind } = drop
  const isLeaf = glue !== null && out.program.leaves?.of(glue)?.pollsOnEntry === false
  const write = (): void => emitGlueCall(out, drop, isLeaf, isCleanup)
  // Each drop of a plain local uses up an address, spilled or not, so that a seed's other addresses hold.
  if (out.layout.outlasting.has(drop.place.local) && isDirect(drop.place)) {
    const { size, align } = shapeOfOperand(out.layout, { kind: 'move', place: drop.place }).type
    out.costs.owe(0, addressSpan(size, align))
  }
  if (isLeaf) out.at(span, write)
  else out.atCall(span, out.layout.positionOf(span).span, unwind, write)
  out.knownTags.forget()
}

function emitGlueCall(out: FrameWriter, drop: DropTerminator, isLeaf: boolean, isCleanup: boolean): void {
  const { scope, program } = out
  const { glue } = drop
  const found = findPlace(out, drop.place)
  const lasts = spillLastsForFrame(out.body, drop.place, isCleanup)
  const place = found.kind === 'memory' ? found : spill(out, found.shape, found.slots, lasts)
  const pointer = pointerTo(out, place)
  if (glue === null) {
    const vtable = scope.call(vtableAt, pointer[2], pointer[3], scope.use(place.shape.type as Type))
    out.emit(callCode(out, `${vtable}.drop()`, pointer.slice(0, 2)))
  } else {
    out.emit(
      isLeaf ? leafCallCode(out, glue, pointer) : knownCallCode(out, program.linker.own(glue), pointer),
    )
  }
  if (found.kind === 'variables' && !lasts) out.emit(scope.call(endLocal, place.tag))
}

/** The spills that end with their drop share one pair of variables. If the drop unwinds, the frame ends it. */
function spill(out: FrameWriter, shape: Shape, slots: readonly Code[], lasts: boolean): MemoryPlace {
  const { allocations } = out.layout
  const name = lasts ? `dropped${allocations.size}` : 'dropped'
  const pointer = [`${name}_0`, `${name}_1`].map((each) => out.variables.declare(each))
  allocations.add(pointer[1])
  emitAllocation(out, pointer, shape.type.size, shape.type.align)
  const place = pointedPlace(shape, pointer, 'local')
  writePlace(out, place, slots)
  return place
}
