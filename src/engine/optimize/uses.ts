/** Where each local is mentioned. */

import type { LocalId } from '../../bundle/ids.ts'
import type { Place } from '../../bundle/mir.ts'
import type { Step } from '../compile/ir.ts'
import { isDirect, type PlaceUse, visitStatement, visitTerminator } from '../compile/visit.ts'
import { type Draft, type DraftBlock, whole } from './draft.ts'

export interface Use {
  readonly block: DraftBlock
  /** The position in the block. Its terminator comes after its steps. */
  readonly index: number
  /** Undefined for the terminator. */
  readonly step: Step | undefined
  readonly place: Place
  readonly how: PlaceUse
}

/** Parameters count as written, and the result as read, before the first step. */
export function usesOfLocals(draft: Draft): Use[][] {
  const uses: Use[][] = draft.locals.map(() => [])
  const outside = (local: LocalId, how: PlaceUse): void => {
    uses[local].push({ block: draft.blocks[0], index: -1, step: undefined, place: whole(local), how })
  }
  for (const parameter of draft.parameters) outside(parameter, 'write')
  outside(0, 'read')
  for (const block of draft.blocks) {
    let index = 0
    const visit = (place: Place, how: PlaceUse): void => {
      const step = block.statements[index] as Step | undefined
      uses[place.local].push({ block, index, step, place, how })
      for (const projection of place.projections) {
        if (projection.kind === 'index')
          uses[projection.local].push({ block, index, step, place: whole(projection.local), how: 'read' })
      }
    }
    for (; index < block.statements.length; index++) visitStatement(block.statements[index], visit)
    visitTerminator(block.terminator, visit)
  }
  return uses
}

export function isWhole({ place }: Use): boolean {
  return place.projections.length === 0
}

export function isThrough({ place }: Use): boolean {
  return place.projections[0]?.kind === 'deref'
}

/** The one step that gives a local its value, if nothing else writes to it or to a part of it. */
export function onlyDefinition(uses: readonly Use[]): (Use & { step: Step & { kind: 'assign' } }) | null {
  let found: Use | null = null
  for (const use of uses) {
    if (use.how !== 'write' || !isDirect(use.place)) continue
    if (found !== null || !isWhole(use) || use.step?.kind !== 'assign') return null
    found = use
  }
  return found as ReturnType<typeof onlyDefinition>
}
