/**
 * Keeps deep trees small and shallow with no collector of dead tags.
 *
 * The upper nodes of a long line become a chain. Each member then refers to the chain's top instead of its own
 * parent, and numbers say which of two members is the ancestor, so the members that the program has dropped
 * are ordinary garbage.
 *
 * A dropped member can still forbid what its descendants do. Call two nodes alike if they began with the same
 * permissions. Of alike members that no branch lies between, the first forbids all that the others do: each
 * access is local to all of them or foreign to all, and it has seen the most. So a member need only know the
 * first of each kind below it, which are its heirs.
 */
import { hasCellsAt } from '../cell-ranges.ts'
import { Ranges, Stretch } from '../ranges.ts'
import type { Node } from './node.ts'

export const NEVER = Number.POSITIVE_INFINITY

/** A line is shortened once it has gained `hops` nodes. Its low end comes and goes, and is kept. Tests lower both. */
export const shortening = { hops: 96, keptNodes: 48 }

/** A node of one more kind begins a new chain. */
const MOST_KINDS = 8

export function areAlike(a: Node, b: Node): boolean {
  if (a.permission !== b.permission) return false
  if (a.cells === null || b.cells === null) return a.cells === b.cells
  return a.start === b.start && a.end === b.end && hasCellsAt(a.cells, 0, b.cells, a.end - a.start)
}

/** Bytes on which a chain is dead from the member with this number on. */
type Cut = Stretch<number>

/** A member's number, or `NEVER` until one joins. */
interface Awaited {
  id: number
}

/** Members that joined together. Nothing leads from one batch to the next, so old ones are garbage too. */
export interface Batch {
  readonly chain: Chain
  readonly ids: number[]
  readonly kinds: number[]
  /** For each kind that the chain had by then, the first member after these. */
  later: readonly Awaited[]
}

export class Chain {
  readonly top: Node
  /** The first member of each kind. */
  readonly kinds: Node[] = []
  /** The number of the lowest member. */
  tip = 0
  /** The members that are spelled out, highest first. See `lines.ts`. */
  known: Node[] | null = null
  private readonly awaited: Awaited[] = []
  private cuts: Ranges<Cut> | null = null

  constructor(top: Node) {
    this.top = top
  }

  /** Takes in members, each a child of the last, from the end of the list. Leaves those that it cannot take. */
  grow(members: Node[]): void {
    const { top, awaited } = this
    const batch: Batch = { chain: this, ids: [], kinds: [], later: [] }
    while (members.length > 0) {
      const member = members[members.length - 1]
      const kind = this.kindOf(member)
      // A node that has been written over is like no other.
      if (kind === MOST_KINDS || (member !== top && member.extras?.disabled)) break
      if (kind === this.kinds.length) {
        this.kinds.push(member)
        awaited.push({ id: NEVER })
      }
      if (awaited[kind].id === NEVER) awaited[kind].id = member.id
      batch.ids.push(member.id)
      batch.kinds.push(kind)
      member.batch = batch
      member.top = top
      member.parent = top.parent
      member.hops = 0
      this.tip = member.id
      members.pop()
    }
    for (const [kind, { id }] of awaited.entries()) if (id !== NEVER) awaited[kind] = { id: NEVER }
    batch.later = [...awaited]
    this.known = null
  }

  private kindOf(node: Node): number {
    let kind = 0
    while (kind < this.kinds.length && !areAlike(this.kinds[kind], node)) kind++
    return kind
  }

  /** Records that a member is disabled on some bytes, where its kind and its age would not tell. */
  cut(id: number, start: number, end: number): void {
    const { base, size } = this.top.allocation
    this.cuts ??= new Ranges(new Stretch(base, base + size, NEVER))
    for (let low = start; low < end; ) {
      let cut = this.cuts.find(low)
      if (id < cut.value) {
        cut = this.cuts.carve(cut, low, end)
        cut.value = id
        cut = this.cuts.joinBack(cut)
      }
      low = cut.end
    }
  }

  /** Whether a member is at or below a cut, on any of these bytes. */
  isCut(id: number, start: number, end: number): boolean {
    if (this.cuts === null) return false
    for (let cut: Cut | null = this.cuts.find(start); cut !== null && cut.start < end; cut = cut.next) {
      if (cut.value <= id) return true
    }
    return false
  }

  /** The first address after this one at which the cuts change, but at most `limit`. */
  nextBoundary(address: number, limit: number): number {
    return this.cuts === null ? limit : Math.min(this.cuts.find(address).end, limit)
  }
}

export function chainOf(member: Node): Chain {
  return (member.batch as Batch).chain
}

/** The number of the first member of a kind below this one. */
export function heirOf(member: Node, kind: number): number {
  const { chain, ids, kinds, later } = member.batch as Batch
  const at = kinds.indexOf(kind, ids.indexOf(member.id) + 1)
  if (at >= 0) return ids[at]
  return kind < later.length ? later[kind].id : chain.kinds[kind].id
}

/** A question about some bytes, which has the same answer for nodes that are alike. */
export type KindTest = (node: Node, start: number, end: number) => boolean

/** The number of the first member below this one that passes a test. */
export function firstBelow(member: Node, test: KindTest, start: number, end: number): number {
  const { kinds } = chainOf(member)
  let first = NEVER
  for (let kind = 0; kind < kinds.length; kind++) {
    if (test(kinds[kind], start, end)) first = Math.min(first, heirOf(member, kind))
  }
  return first
}

/** The head of an archived line must stay in sight. */
function canJoin(node: Node): boolean {
  return node.parent !== null && node.batch === null && !node.extras?.lines
}

export function shorten(lowest: Node): void {
  let node = lowest
  for (let hops = shortening.keptNodes; hops > 0 && canJoin(node); hops--) {
    node.hops = hops
    node = node.parent as Node
  }
  const members: Node[] = []
  for (; canJoin(node); node = node.parent as Node) members.push(node)
  if (members.length > 0 && node.batch?.chain.tip === node.id) chainOf(node).grow(members)
  while (members.length > 0) new Chain(members[members.length - 1]).grow(members)
}
