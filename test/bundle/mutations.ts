/** Changes to what a bundle has decoded to. Each value stays one that the reader could have given. */
import type { Bundle } from '../../src/bundle/index.ts'
import type { Body } from '../../src/bundle/mir.ts'
import type { Dice } from '../differential/dice.ts'

type Node = Record<string, unknown>
type Position = [node: Node, key: string]

/** Each position within a node, sorted by what may stand there. */
function positionsIn(node: Node, ownKey = '', found = new Map<string, Position[]>()) {
  for (const [key, child] of Object.entries(node)) {
    // A node's other fields depend on its `kind`, and `value` holds a constant or an rvalue.
    if (['kind', 'span', 'name'].includes(key)) continue
    const role = Array.isArray(node) ? `${ownKey}[]` : key === 'value' ? `${node.kind}.value` : key
    const sort = `${role} ${typeof child}`
    if (!found.has(sort)) found.set(sort, [])
    found.get(sort)?.push([node, key])
    if (typeof child === 'object' && child !== null) positionsIn(child as Node, key, found)
  }
  return found
}

const extremes: Record<string, readonly unknown[]> = {
  index: [0, 1, 2 ** 31 - 1],
  variant: [0, 1, 2 ** 31 - 1],
  slot: [0, 2 ** 31 - 1],
  offset: [1, 2 ** 53 - 1],
  length: [0, 2 ** 53 - 1, 2n ** 64n],
  bits: [0, 255, 2n ** 128n - 1n],
}

/** A copy in which a few parts have been replaced by others of their sort, or by extreme values. */
export function mutatedBody(original: Body, dice: Dice): Body {
  const body = structuredClone(original)
  const sorts = [...positionsIn(body as unknown as Node).values()]
  for (let count = dice.between(1, 4); count > 0; count--) {
    const positions = dice.pick(sorts)
    const [[node, key], [donor, donorKey]] = [dice.pick(positions), dice.pick(positions)]
    if (typeof node[key] === 'boolean') node[key] = !node[key]
    else node[key] = key in extremes ? dice.pick(extremes[key]) : structuredClone(donor[donorKey])
  }
  return body
}

const textKeys = ['name', 'path', 'traits']

function withMark(item: unknown, mark: string): unknown {
  if (Array.isArray(item)) return item.map((each) => withMark(each, mark))
  if (item === null || typeof item !== 'object' || item instanceof Uint8Array) return item
  const { kind, crate } = item as Node
  // An intrinsic that had another name would not be found, and its code would go untested.
  if (kind === 'intrinsic') return item
  // Some system functions serve only `std`, and a run needs them.
  const isText = (key: string) =>
    key === 'crate' ? crate !== 'std' : textKeys.includes(key) || (kind === 'unsupported' && key === 'reason')
  const entries = Object.entries(item).map(([key, value]) => [
    key,
    typeof value === 'string' && isText(key) ? value + mark : withMark(value, mark),
  ])
  return Object.fromEntries(entries)
}

/** The bundle with `mark` at the end of each name, path and reason. */
export function markedBundle(bundle: Bundle, mark: string): Bundle {
  // The engine tells items apart by their identity, so each is made once.
  const table = <Item>(get: (id: number) => Item) => {
    const items: Item[] = []
    return (id: number) => (items[id] ??= withMark(get(id), mark) as Item)
  }
  return {
    ...bundle,
    type: table(bundle.type),
    function: table(bundle.function),
    body: table(bundle.body),
    global: table(bundle.global),
    file: table(bundle.file),
  }
}
