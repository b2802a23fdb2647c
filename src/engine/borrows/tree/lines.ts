/**
 * Spells out a node's ancestors, for wildcards and reports.
 *
 * In a chain, those are the members that have been met, and a stand-in for each of their heirs (see `chain.ts`).
 * Until a member is met, it shares the fate of the nearest one above it that is alike, so it begins as that is.
 */
import { areAlike, chainOf, heirOf, NEVER } from './chain.ts'
import { Node } from './node.ts'
import { treeOf } from './state.ts'

/** A node and its ancestors, lowest first. */
export function lineOf(node: Node): Node[] {
  meetLine(node)
  const line: Node[] = []
  for (let member: Node | null = node; member !== null; member = parentOf(member)) line.push(member)
  return line
}

/** Only for a node whose line has been met. */
export function parentOf(node: Node): Node | null {
  if (node.top === node) return node.parent
  const known = chainOf(node).known as Node[]
  return known[positionOf(known, node.id) - 1]
}

export function meetLine(node: Node): void {
  for (let member: Node | null = node; member !== null; member = member.parent) {
    if (member.batch !== null) meet(member)
  }
}

function meet(member: Node): void {
  const chain = chainOf(member)
  if (chain.known === null) {
    chain.known = [chain.top]
    addHeirs(chain.known, chain.top)
  }
  const { known } = chain
  const position = positionOf(known, member.id)
  if (known[position] === member) return
  add(known, position, member)
  addHeirs(known, member)
}

function addHeirs(known: Node[], member: Node): void {
  for (const [kind, like] of chainOf(member).kinds.entries()) {
    const id = heirOf(member, kind)
    const position = positionOf(known, id)
    if (id === NEVER || known[position]?.id === id) continue
    const standIn = new Node(
      like.allocation,
      id,
      like.parent,
      like.permission,
      like.cells,
      like.start,
      like.end,
    )
    standIn.top = like.top
    standIn.batch = like.batch
    add(known, position, standIn)
  }
}

/** A member takes the place of its stand-in, if it has one. */
function add(known: Node[], position: number, member: Node): void {
  const isReplacing = known[position]?.id === member.id
  let model = isReplacing ? position : position - 1
  while (model > 0 && !areAlike(known[model], member)) model--
  // The top is no heir of any member, so it speaks for none.
  if (model > 0) inherit(member, known[model], isReplacing)
  known.splice(position, isReplacing ? 1 : 0, member)
}

function inherit(member: Node, model: Node, isReplacing: boolean): void {
  const tree = treeOf(member.allocation)
  if (!tree.isVague) return
  for (const segment of tree) {
    const permission = segment.exceptions?.get(model)
    if (permission === undefined) continue
    const exceptions = new Map(segment.exceptions).set(member, permission)
    if (isReplacing) exceptions.delete(model)
    segment.exceptions = exceptions
  }
}

/** Of the first member that is no older than this. */
function positionOf(known: readonly Node[], id: number): number {
  let low = 0
  let high = known.length
  while (low < high) {
    const middle = (low + high) >> 1
    if (known[middle].id < id) low = middle + 1
    else high = middle
  }
  return low
}
