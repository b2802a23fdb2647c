/** A drop is a call of its glue. A value in registers is put in memory for it: see `dropped-locals.ts`. */
import type { BlockId } from '../../bundle/ids.ts'
import type { Place, Terminator } from '../../bundle/mir.ts'
import { addressSpan } from '../memory/placement.ts'
import { NO_REGISTERS } from '../operations/operation.ts'
import type { Local } from '../operations/procedure.ts'
import { rules } from '../primitives/rules.ts'
import type { Edges } from './blocks.ts'
import { spillLastsForFrame } from './dropped-locals.ts'
import type { FrameBuilder } from './frame.ts'
import { shapeOfPlace } from './operands.ts'
import { findPlace, type MemoryPlace, pointedPlace, pointerTo, writePlace } from './places.ts'
import { isDirect } from './visit.ts'

export function isSpilled({ storage }: FrameBuilder, place: Place): boolean {
  return !storage.inMemory[place.local] && isDirect(place)
}

/** For the drop that ends `block`. */
export function spillOf(out: FrameBuilder, place: Place, block: BlockId): Local {
  const spill = out.spills.get(block) ?? out.procedure.local(shapeOfPlace(out, place), false)
  out.spills.set(block, spill)
  return spill
}

export function lowerDrop(
  out: FrameBuilder,
  drop: Terminator & { kind: 'drop' },
  block: BlockId,
  edges: Edges,
): void {
  const { span, glue } = drop
  out.begin(span, span)
  const found = findPlace(out, drop.place)
  const { type } = found.shape
  // Each drop of a plain local uses up an address, spilled or not, so that a seed's other addresses hold.
  if (out.storage.outlasting.has(drop.place.local) && isDirect(drop.place))
    out.add('spend', NO_REGISTERS, NO_REGISTERS, { steps: 0, bytes: addressSpan(type.size, type.align) })
  let place = found as MemoryPlace
  let ending: Local | null = null
  if (found.kind === 'registers') {
    const spill = spillOf(out, drop.place, block)
    out.beginLocal(spill)
    place = pointedPlace(found.shape, [spill.address, spill.tag], 'local')
    writePlace(out, place, found.slots)
    if (!spillLastsForFrame(out.body, drop.place, out.body.blocks[block].cleanup)) ending = spill
  }
  const pointer = pointerTo(out, place)
  const [address, tag, ...vtable] = pointer
  const inputs =
    glue === null ? [address, tag, out.compute(rules.dropGlueAt, ...vtable, out.constant(type))] : pointer
  const call = { callee: glue === null ? null : out.program.linker.own(glue), count: 0 }
  const next = ending === null ? edges.to(drop.target) : out.procedure.block()
  out.add('call', NO_REGISTERS, inputs, call, [next, edges.onUnwind(drop.unwind)])
  if (ending === null) return
  out.block = next
  out.endLocal(ending)
  out.jump(edges.to(drop.target))
}
