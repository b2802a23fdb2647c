/** Finds the locals that are assigned in one place, before all their uses. Copies of those need no code. */
import type { BlockId, LocalId } from '../../bundle/ids.ts'
import type { Place } from '../../bundle/mir.ts'

import type { FrameLayout } from './frame-layout.ts'
import { type PlaceUse, visitStatement, visitTerminator } from './visit.ts'

const UNSEEN = -1
/** The local is in memory, or is assigned again, or is used where its assignment may not have run. */
const NOT_SINGLE = -2

export function findSingleLocals(layout: FrameLayout): readonly boolean[] {
  const { body, graph, inMemory } = layout
  const dominance = graph.dominance()
  if (dominance === null) return inMemory.map(() => false)

  /** The block from which each local has its value. */
  const homes = inMemory.map((isInMemory): BlockId => (isInMemory ? NOT_SINGLE : UNSEEN))
  for (const parameter of body.parameters) if (!inMemory[parameter]) homes[parameter] = 0
  // Clean-up is a function of its own, and can be entered from anywhere.
  for (const local of layout.cleanupLocals) homes[local] = NOT_SINGLE

  let block = 0
  let homeOfWrites = 0
  const use = (local: LocalId): void => {
    const home = homes[local]
    if (home !== block && (home < 0 || !dominance.dominates(home, block))) homes[local] = NOT_SINGLE
  }
  const visit = ({ local, projections }: Place, how: PlaceUse): void => {
    let isThrough = false
    for (const projection of projections) {
      if (projection.kind === 'index') use(projection.local)
      else if (projection.kind === 'deref') isThrough = true
    }
    const isWhole = projections.length === 0
    if (isThrough || (how !== 'write' && how !== 'retag')) use(local)
    else if (how === 'write') homes[local] = isWhole && homes[local] === UNSEEN ? homeOfWrites : NOT_SINGLE
    else if (!isWhole || homes[local] !== block) homes[local] = NOT_SINGLE
  }
  for (block of graph.order) {
    const { statements, terminator } = body.blocks[block]
    homeOfWrites = block
    for (const statement of statements) visitStatement(statement, visit)
    if (terminator.kind === 'call') {
      const { target } = terminator
      homeOfWrites = target !== null && graph.predecessors[target].length === 1 ? target : NOT_SINGLE
    }
    visitTerminator(terminator, visit)
    if (terminator.kind === 'return') use(0)
  }
  // The parameters of a body that loops back to its start would be retagged on each turn.
  if (graph.predecessors[0].length > 0) for (const parameter of body.parameters) homes[parameter] = NOT_SINGLE
  return homes.map((home) => home >= 0)
}
