/** Makes a drop a call of its glue, which can then be inlined. */
import type { Bundle } from '../../bundle/bundle.ts'
import type { LocalId, TypeId } from '../../bundle/ids.ts'
import type { Terminator } from '../../bundle/mir.ts'
import { isDirect } from '../compile/visit.ts'
import { addressSpan } from '../memory/placement.ts'
import {
  addBlock,
  addLocal,
  assignment,
  copyOf,
  type Draft,
  type DraftBlock,
  goto,
  isInVariables,
  typeOfPlace,
  whole,
} from './draft.ts'

type Drop = Terminator & { kind: 'drop' }

/** Where a value that is in variables is put for its drop. See `compile/dropped-locals.ts`. */
export interface Spill {
  readonly local: LocalId
  readonly lastsForFrame: boolean
  readonly isInCleanup: boolean
}

/** Null unless the block ends by dropping a value in variables. */
export function addSpill(
  draft: Draft,
  { terminator, cleanup }: DraftBlock,
  lastsForFrame: boolean,
): Spill | null {
  if (terminator.kind !== 'drop' || !isInVariables(draft, terminator.place)) return null
  const local = addTemporary(draft, terminator, typeOfPlace(draft, terminator.place), true)
  return { local, lastsForFrame, isInCleanup: cleanup }
}

export function lowerDrop(bundle: Bundle, draft: Draft, block: DraftBlock, spill: Spill | null): void {
  const drop = block.terminator as Drop
  const { glue, span, unwind } = drop
  if (glue === null) return
  const { place, target } = spill ? emitSpill(draft, block, drop, spill) : drop
  if (draft.outlasting.has(place.local) && isDirect(place)) {
    const { size, align } = bundle.type(typeOfPlace(draft, place))
    block.statements.push({ kind: 'spend', span, steps: 0, bytes: addressSpan(size, align) })
  }
  const { signature } = bundle.function(glue)
  const { parameters, result } = bundle.signature(signature)
  const pointer = whole(addTemporary(draft, drop, parameters[0], false))
  block.statements.push({
    kind: 'assign',
    span,
    place: pointer,
    value: { kind: 'raw-pointer', place, fake: true },
  })
  block.terminator = {
    kind: 'call',
    span,
    callee: { kind: 'direct', function: glue },
    signature,
    args: [copyOf(pointer)],
    location: draft.positions[span].span,
    destination: whole(addTemporary(draft, drop, result, false)),
    target,
    unwind,
  }
}

function emitSpill(draft: Draft, block: DraftBlock, drop: Drop, { local, lastsForFrame }: Spill): Drop {
  const { span, place, target } = drop
  block.statements.push({ kind: 'storage-live', span, local }, assignment(span, whole(local), copyOf(place)))
  if (lastsForFrame) return { ...drop, place: whole(local) }
  const ending = addBlock(draft, [{ kind: 'storage-dead', span, local }], goto(span, target), block.cleanup)
  return { ...drop, place: whole(local), target: ending }
}

function addTemporary(draft: Draft, { span }: Drop, type: TypeId, inMemory: boolean): LocalId {
  return addLocal(draft, { type, name: null, span: draft.positions[span].span }, inMemory)
}
