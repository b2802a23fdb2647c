/** MIR's statements. */
import type { Operand, Statement } from '../../bundle/mir.ts'
import type { PointerType } from '../../bundle/types.ts'
import { copyElementsPrimitive } from '../intrinsics/memory.ts'
import { rules } from '../primitives/rules.ts'
import { setVariant } from './aggregates.ts'
import { lowerAssignment } from './assignments.ts'
import type { FrameBuilder } from './frame.ts'
import { readOperand, shapeOfOperand } from './operands.ts'
import { findPlace, type MemoryPlace, pointerTo, requireLiveBase } from './places.ts'

export function lowerStatement(out: FrameBuilder, statement: Statement): void {
  out.begin(statement.span)
  switch (statement.kind) {
    case 'assign':
      lowerAssignment(out, statement)
      break
    case 'set-discriminant':
      setVariant(out, findPlace(out, statement.place) as MemoryPlace, statement.variant)
      break
    case 'storage-live':
      if (out.storage.inMemory[statement.local]) out.beginLocal(out.allocationOf(statement.local))
      break
    case 'storage-dead':
      if (out.storage.inMemory[statement.local]) out.endLocal(out.allocationOf(statement.local))
      break
    case 'mention': {
      const place = findPlace(out, statement.place)
      if (place.kind === 'registers') break
      pointerTo(out, place)
      requireLiveBase(out, place)
      break
    }
    case 'assume':
      out.perform(rules.checkAssumption, readOperand(out, statement.condition)[0])
      break
    case 'copy-nonoverlapping':
      copyElements(out, statement.from, statement.to, statement.count)
      break
  }
  out.dereferences.check()
}

function copyElements(out: FrameBuilder, from: Operand, to: Operand, count: Operand): void {
  const { size, align } = out.program.bundle.type((shapeOfOperand(out, from).type as PointerType).pointee)
  const slots = [from, to, count].flatMap((operand) => readOperand(out, operand))
  out.perform(copyElementsPrimitive, ...slots, out.constant(size), out.constant(align), out.constant(false))
}
