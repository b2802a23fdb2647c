/** Lowers one function. Its entry is lowered at once, and each other block when it is first needed. */
import type { FunctionInfo } from '../../bundle/bundle.ts'
import type { LocalId } from '../../bundle/ids.ts'
import type { Body } from '../../bundle/mir.ts'
import { NO_REGISTERS } from '../operations/operation.ts'
import { operationsOf, type Procedure, type Register } from '../operations/procedure.ts'
import { rules } from '../primitives/rules.ts'
import { BlockLowering } from './blocks.ts'
import type { LoweringContext } from './context.ts'
import { FrameBuilder } from './frame.ts'
import { writesImplicitly } from './implicit-writes.ts'
import { findLocal, writePlace } from './places.ts'
import { retagPlace } from './retags.ts'
import { pollsOnEntry } from './step-costs.ts'
import { localsWithStorage } from './storage.ts'

export function lowerFunction(program: LoweringContext, info: FunctionInfo, body: Body): Procedure {
  const out = new FrameBuilder(program, info, body)
  const blocks = new BlockLowering(out)
  out.fill(out.block, () => {
    out.moveTo(info.span)
    const steps = blocks.entrySteps
    if (pollsOnEntry(program.bundle, info)) out.add('poll', NO_REGISTERS, NO_REGISTERS, steps)
    else out.add('spend', NO_REGISTERS, NO_REGISTERS, { steps, bytes: 0 })
    beginLastingLocals(out)
    const received = body.parameters.map((local) => receiveParameter(out, local))
    body.parameters.forEach((local, position) => void retagParameter(out, local, received[position]))
    out.jump(blocks.of(0))
  })
  if (out.protectsLate)
    for (let block = 0; block < body.blocks.length; block++) operationsOf(blocks.of(block))
  return out.procedure
}

/** Those that have no storage statements live for the whole call. */
function beginLastingLocals(out: FrameBuilder): void {
  const { inMemory } = out.storage
  if (!inMemory.includes(true)) return
  const hasStorage = localsWithStorage(out.body)
  inMemory.forEach((isInMemory, local) => {
    if (!isInMemory || hasStorage.has(local) || !out.shapeOf(local).type.sized) return
    out.begin(out.body.locals[local].span)
    out.beginLocal(out.allocationOf(local))
  })
}

/** Gives the registers that its argument arrives in. */
function receiveParameter(out: FrameBuilder, local: LocalId): Register[] {
  const { procedure } = out
  const { type, slotCount } = out.shapeOf(local)
  const isInMemory = out.storage.inMemory[local]
  const slots = isInMemory ? procedure.variables(slotCount) : out.registersOf(local)
  for (let slot = 0; slot < slotCount; slot++) procedure.parameters.push(slots[slot])
  if (!isInMemory) return slots
  out.begin(out.body.locals[local].span)
  if (type.sized) {
    writePlace(out, findLocal(out, local), slots)
    return slots
  }
  const allocation = out.allocationOf(local)
  const measured = [out.constant(out.program.extents), out.constant(type), ...slots.slice(2)]
  out.beginLocal(allocation, out.compute(rules.sizeOf, ...measured), out.compute(rules.alignOf, ...measured))
  out.move(out.registersOf(local).slice(2), slots.slice(2))
  out.perform(rules.copyUnsized, allocation.tag, slots[0], slots[1])
  return slots
}

function retagParameter(out: FrameBuilder, local: LocalId, slots: Register[]): void {
  const { type } = out.shapeOf(local)
  if (
    !type.sized ||
    !out.program.valueRetags.holdsReferences(type) ||
    out.body.keptParameters.includes(local)
  )
    return
  out.begin(out.body.locals[local].span)
  const writes = out.program.mode.implicitWrites && writesImplicitly(out.info)
  retagPlace(out, findLocal(out, local), writes ? 'protect-and-write' : 'protect', slots)
  if (type.kind === 'pointer' && !out.body.irregular) out.procedure.retaggedParameters.push(slots[1])
}
