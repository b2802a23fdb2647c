/**
 * Bundles hold the `Retag` statements that rustc had up to 1.96. The engine knows none: it retags by the types of
 * what is copied and passed, and is told only which copies are exceptions, as later compilers tell it. This reads
 * those marks off the statements.
 */
import type { LocalId, SpanId } from './ids.ts'
import {
  type Block,
  type Body,
  type Place,
  type Projection,
  type Retagging,
  type Statement,
  successorsOf,
} from './mir.ts'

interface StoredRetag {
  readonly kind: 'retag'
  readonly span: SpanId
  readonly retagging: Retagging
  readonly place: Place
}

/** An assignment or a call says `keep` until a statement is found that retags its place. */
export type StoredStatement = Statement | StoredRetag

export interface StoredBlock extends Omit<Block, 'statements'> {
  readonly statements: StoredStatement[]
}

/** Changes the blocks. */
export function markRetags(
  parameters: readonly LocalId[],
  blocks: readonly StoredBlock[],
): Pick<Body, 'blocks' | 'keptParameters'> {
  const entry = blocks[0].statements
  const keptParameters: LocalId[] = []
  for (const parameter of parameters) {
    const first = entry.at(0)
    const isRetagged =
      first?.kind === 'retag' &&
      first.retagging === 'protect' &&
      first.place.local === parameter &&
      first.place.projections.length === 0
    if (isRetagged) entry.shift()
    else keptParameters.push(parameter)
  }
  markResults(blocks)
  for (const { statements } of blocks) markAssignments(statements)
  return { blocks: blocks as readonly Block[], keptParameters }
}

/** rustc gives each such call a block of its own to return to. */
function markResults(blocks: readonly StoredBlock[]): void {
  let edges: number[] | undefined
  for (const { terminator: call } of blocks) {
    if (call.kind !== 'call' || call.target === null) continue
    const { statements } = blocks[call.target]
    const first = statements.at(0)
    if (first?.kind !== 'retag' || !isSamePlace(first.place, call.destination)) continue
    edges ??= edgesTo(blocks)
    if (edges[call.target] > 1 || first.span !== call.span) continue
    mark(call, first)
    statements.shift()
  }
}

function markAssignments(statements: StoredStatement[]): void {
  let kept = 0
  for (const statement of statements) {
    if (statement.kind !== 'retag') {
      statements[kept++] = statement
      continue
    }
    const { span, place, retagging } = statement
    const last = kept > 0 ? statements[kept - 1] : null
    const isItsAssignment =
      last?.kind === 'assign' &&
      last.retagging === 'keep' &&
      last.span === span &&
      isSamePlace(last.place, place)
    if (isItsAssignment) mark(last, statement)
    else statements[kept++] = { kind: 'assign', span, place, value: { kind: 'unchanged' }, retagging }
  }
  if (kept < statements.length) statements.length = kept
}

function mark(copy: { retagging: Retagging }, { retagging }: StoredRetag): void {
  copy.retagging = retagging
}

function edgesTo(blocks: readonly StoredBlock[]): number[] {
  const edges = blocks.map((_, block): number => (block === 0 ? 1 : 0))
  for (const { terminator } of blocks) for (const target of successorsOf(terminator)) edges[target]++
  return edges
}

function isSamePlace(first: Place, second: Place): boolean {
  if (first === second) return true
  const { local, projections } = first
  return (
    local === second.local &&
    projections.length === second.projections.length &&
    projections.every((projection, at) => isSameProjection(projection, second.projections[at]))
  )
}

function isSameProjection(first: Projection, second: Projection): boolean {
  return Object.entries(first).every(([key, value]) => second[key as keyof Projection] === value)
}
