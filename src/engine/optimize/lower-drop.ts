/** Makes a drop a call of its glue, which can then be inlined. */
import type { Bundle } from '../../bundle/bundle.ts'
import type { BlockId, LocalId, TypeId } from '../../bundle/ids.ts'
import type { Terminator } from '../../bundle/mir.ts'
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

export function lowerDrop(bundle: Bundle, draft: Draft, block: DraftBlock): void {
  const drop = block.terminator as Drop
  const { glue, span } = drop
  if (glue === null) return
  const { place, target, unwind } = isInVariables(draft, drop.place) ? spill(draft, block, drop) : drop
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

/** Puts a value that is in variables in memory, for as long as its drop takes. */
function spill(draft: Draft, block: DraftBlock, drop: Drop): Drop {
  const { span, place, target, unwind } = drop
  const local = addTemporary(draft, drop, typeOfPlace(draft, place), true)
  block.statements.push({ kind: 'storage-live', span, local }, assignment(span, whole(local), copyOf(place)))
  const endThen = (next: BlockId, cleanup: boolean): BlockId =>
    addBlock(draft, [{ kind: 'storage-dead', span, local }], goto(span, next), cleanup)
  return {
    ...drop,
    place: whole(local),
    target: endThen(target, block.cleanup),
    unwind: typeof unwind === 'number' ? endThen(unwind, true) : unwind,
  }
}

function addTemporary(draft: Draft, { span }: Drop, type: TypeId, inMemory: boolean): LocalId {
  return addLocal(draft, { type, name: null, span: draft.positions[span].span }, inMemory)
}
