/**
 * Leaves out what has no effect.
 *
 * Invariant: an operation goes only if it cannot fail and nothing reads its results, or if it only passes a value
 * on, or if it ends a local that cannot be live.
 */
import { liveLocals } from '../operations/flow.ts'
import type { Operation } from '../operations/operation.ts'
import type { Draft } from './draft.ts'

function isPure(operation: Operation): boolean {
  switch (operation.kind) {
    case 'apply':
      return operation.detail.effect === 'none'
    case 'retag':
      return operation.detail.retagger === null
    case 'move':
    case 'recast':
    case 'address-of':
      return true
    default:
      return false
  }
}

export function removeUnused(draft: Draft): void {
  const uses = draft.useCounts()
  const forget = ({ inputs }: Operation): void => {
    for (let slot = 0; slot < inputs.length; slot++) uses[inputs[slot]]--
  }
  for (let at = draft.blocks.length - 1; at >= 0; at--) {
    const block = draft.blocks[at]
    const { operations } = block
    let first = operations.length
    for (let position = first - 1; position >= 0; position--) {
      const each = operations[position]
      if (each.kind === 'move') trimMove(each, uses)
      if (isPure(each) && each.outputs.every((output) => uses[output] === 0)) forget(each)
      else operations[--first] = each
    }
    if (first > 0) block.operations = operations.slice(first)
  }
}

function trimMove(move: Operation, uses: number[]): void {
  const { outputs, inputs } = move
  if (outputs.every((output) => uses[output] > 0)) return
  const isUsed = outputs.map((output) => uses[output] > 0)
  for (let slot = 0; slot < inputs.length; slot++) if (!isUsed[slot]) uses[inputs[slot]]--
  move.inputs = inputs.filter((_, slot) => isUsed[slot])
  move.outputs = outputs.filter((_, slot) => isUsed[slot])
}

/** For when no pass needs to see any more where a pointer was cast, or made raw. */
export function removeMarkers(draft: Draft): void {
  const { procedure, graph } = draft
  const liveAtStart = liveLocals(procedure, graph, procedure.givenLocals())
  for (const block of draft.blocks) {
    const live = liveAtStart[block.index]
    draft.rewriteBlock(block, (each) => {
      switch (each.kind) {
        case 'recast':
          each.outputs.forEach((output, slot) => void draft.replace(output, each.inputs[slot]))
          return false
        case 'retag':
          if (each.detail.retagger === null) draft.replace(each.outputs[0], each.inputs[1])
          return each.detail.retagger !== null
        case 'begin-local':
          if (!live.includes(each.detail)) live.push(each.detail)
          return true
        case 'end-local': {
          const at = live.indexOf(each.detail)
          if (at >= 0) live.splice(at, 1)
          return at >= 0
        }
        default:
          return true
      }
    })
  }
}
