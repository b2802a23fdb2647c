/** Explains what Tree Borrows forbids, and shows its state. */
import type { Finding } from '../../finding.ts'
import type { Allocation } from '../../memory/allocation.ts'
import { type Provenance, WILDCARD } from '../../memory/pointer.ts'
import type { Change, Sought } from '../story.ts'
import { type Party, type Violation, violation } from '../violation.ts'
import type { Cause } from '../wording.ts'
import { isAncestor } from './ancestry.ts'
import { lineOf } from './lines.ts'
import { CELL, isMortal, Node, nextChange } from './node.ts'
import { exceptionsOf, impliedPermission } from './permissions.ts'
import { reattach } from './resting.ts'
import { treeOf } from './state.ts'

/** Whether a change was foreign to a node, and of a kind that can take a permission from it. */
export function harms({ actor, cause, start, end }: Change<Node | null>, node: Node): boolean {
  if (node.permission === CELL && !isMortal(node, start, end)) return false
  return actor === null || !(isAncestor(node, actor) || (cause === 'release' && isAncestor(actor, node)))
}

const sought: Partial<Record<Violation, Sought>> = {
  invalidated: 'write',
  frozen: 'since-last-write',
  conflicted: 'any',
}

/** `objector` is the node whose permission forbids the use; null if no exposed node allows a wildcard's. */
export function refusal(
  kind: Violation,
  allocation: Allocation,
  pointer: Node | null,
  objector: Node | null,
  start: number,
  end: number,
  cause: Cause,
): Finding {
  const { story } = treeOf(allocation)
  const partyOf = (node: Node): Party => ({ id: node.id, birth: story?.birthOf(node) })
  let harm: Change<unknown> | undefined
  if (story !== null && objector !== null && sought[kind]) {
    for (let at = start; at < end && !harm; at = nextChange(objector, at, end)) {
      harm = story.firstHarm(objector, at, sought[kind])
    }
  }
  return violation(kind, {
    model: 'Tree Borrows',
    allocation,
    cause,
    start,
    end,
    pointer: pointer && partyOf(pointer),
    objector: objector !== null && objector !== pointer ? partyOf(objector) : undefined,
    harm,
  })
}

export function name(provenance: Provenance, generation: number, text: string): void {
  if (provenance === WILDCARD || !(provenance instanceof Node) || !provenance.allocation.live) return
  const node = lineOf(reattach(provenance))[generation]
  if (node === undefined) return
  const tree = treeOf(node.allocation)
  tree.names ??= new Map()
  const earlier = tree.names.get(node)
  tree.names.set(node, earlier === undefined ? text : `${earlier}, ${text}`)
}

const permissionNames = ['reserved', 'frozen', 'reserved (interior)', 'cell', 'unique', 'disabled']

/** A line for each named node; `showUnnamed` adds their ancestors, and the nodes that have written. */
export function describe(allocation: Allocation, showUnnamed: boolean): string {
  const tree = treeOf(allocation)
  const named = [allocation.root as Node, ...(tree.names?.keys() ?? [])]
  const writers = [...tree].flatMap((segment) => [...exceptionsOf(segment).keys()])
  const nodes = new Set(showUnnamed ? [...named, ...writers].flatMap(lineOf) : named)
  let text = ''
  for (const node of [...nodes].sort((a, b) => a.id - b.id)) {
    const parts: { start: number; end: number; permission: number }[] = []
    for (const segment of tree) {
      for (let start = segment.start; start < segment.end; ) {
        const end = nextChange(node, start, segment.end)
        const permission = exceptionsOf(segment).get(node) ?? impliedPermission(node, segment, start)
        const last = parts.at(-1)
        if (last?.permission === permission) last.end = end
        else parts.push({ start, end, permission })
        start = end
      }
    }
    const { base } = allocation
    const label = [`tag ${node.id}`, tree.names?.get(node), node.parent && `from tag ${node.parent.id}`]
    const states = parts.map(
      (part) => `${part.start - base}..${part.end - base} ${permissionNames[part.permission]}`,
    )
    text += `${label.filter(Boolean).join(', ')}${node.protection ? ', protected' : ''}: ${states.join(', ')}\n`
  }
  return text
}
