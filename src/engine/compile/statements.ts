/** MIR's statements. */

import type { LocalId, VariantIndex } from '../../bundle/ids.ts'
import type { Place } from '../../bundle/mir.ts'
import type { PointerType } from '../../bundle/types.ts'
import { rejectAssumption } from '../checks/statements.ts'
import type { Code } from '../code/scope.ts'
import { copyElements } from '../intrinsics/memory.ts'
import { beginLocal, beginOutlastingLocal, endLocal } from '../runtime/frames.ts'
import { rejectUnwinding } from '../runtime/unwinding.ts'
import { emitSetVariant } from './aggregates.ts'
import { emitAssignment } from './assignments.ts'
import type { FrameWriter } from './frame.ts'
import type { Step } from './ir.ts'
import { onlyReads } from './known-tags.ts'
import { readOperand, shapeOfOperand } from './operands.ts'
import { findPlace, type MemoryPlace, pointerTo } from './places.ts'
import { emitCheckOfLoad, emitRetag } from './retag-values.ts'

/** Gives a pointer's variables a fresh allocation, ending the one that they held. */
export function emitAllocation(
  out: FrameWriter,
  [address, tag]: readonly Code[],
  size: Code | number,
  align: Code | number,
  begin = beginLocal,
): void {
  out.costs.payBytes()
  out.emit(`${tag}=${out.scope.call(begin, tag, size, align)},${address}=${tag}.allocation.base`)
}

export function emitStorageLive(out: FrameWriter, local: LocalId): void {
  const { size, align } = out.shapeOf(local).type
  const begin = out.layout.outlasting.has(local) ? beginOutlastingLocal : beginLocal
  emitAllocation(out, out.variables.of(local), size, align, begin)
}

export function emitStatement(out: FrameWriter, statement: Step, previous: Step | null): void {
  const { knownTags } = out
  // The end of a frame matters only if it has protectors.
  const disturbs =
    !out.isExact && statement.kind !== 'leave' && !onlyReads(out.program, out.layout, statement)
  emitStep(out, statement, previous)
  if (disturbs) knownTags.disturb()
}

/** The variant that the step before has just given to a local. */
function variantGiven(previous: Step | null, { local, projections }: Place): VariantIndex | null {
  if (previous?.kind !== 'assign' || previous.value.kind !== 'aggregate') return null
  const isSame =
    previous.place.local === local && previous.place.projections.length + projections.length === 0
  return isSame ? previous.value.variant : null
}

function emitStep(out: FrameWriter, statement: Step, previous: Step | null): void {
  const { scope } = out
  switch (statement.kind) {
    case 'assign':
      emitAssignment(out, statement.place, statement.value)
      break
    case 'set-discriminant':
      emitSetVariant(out, findPlace(out, statement.place) as MemoryPlace, statement.variant)
      break
    case 'storage-live':
      if (out.layout.inMemory[statement.local]) emitStorageLive(out, statement.local)
      break
    case 'storage-dead':
      if (out.layout.inMemory[statement.local])
        out.emit(scope.call(endLocal, out.variables.of(statement.local)[1]))
      break
    case 'retag':
      if (statement.retag === 'only-check') emitCheckOfLoad(out, findPlace(out, statement.place))
      else
        emitRetag(
          out,
          statement.retag,
          findPlace(out, statement.place),
          variantGiven(previous, statement.place),
        )
      break
    case 'spend':
      out.costs.owe(statement.steps, statement.bytes)
      break
    case 'poll':
      out.emitPoll(statement.span)
      break
    case 'leave':
      out.emitLeave()
      break
    case 'forbidden-unwind':
      out.emit(scope.call(rejectUnwinding))
      break
    case 'mention': {
      const place = findPlace(out, statement.place)
      if (place.kind === 'memory') pointerTo(out, place)
      break
    }
    case 'assume':
      out.emit(`if(${readOperand(out, statement.condition)[0]}!==1)${scope.call(rejectAssumption)}`)
      break
    case 'copy-nonoverlapping': {
      const { size, align } = out.program.bundle.type(
        (shapeOfOperand(out.layout, statement.from).type as PointerType).pointee,
      )
      const slots = [statement.from, statement.to, statement.count].flatMap((operand) =>
        readOperand(out, operand),
      )
      out.emit(scope.call(copyElements, ...slots, size, align, 'false'))
      break
    }
  }
}
