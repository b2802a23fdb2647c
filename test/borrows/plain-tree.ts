/** Tree Borrows with no cleverness: a state for each node on each byte, and each access visits them all. */
import type { CellRanges, Reborrow } from '../../src/engine/memory/aliasing-model.ts'
import { Forbidden, isCell, type Reference, type ReferenceTag } from './reference.ts'

type Permission = 'reserved' | 'conflicted' | 'interior' | 'unique' | 'frozen' | 'cell' | 'disabled'

interface State {
  readonly permission: Permission
  readonly accessed: boolean
}

/**
 * Which exposed nodes an access may come through. By Miri's rule, each one that allows it. By tsmiri's, only those
 * whose ancestors allow it too: through any other, it would be forbidden.
 */
export type SourceRule = 'node' | 'line'

export class PlainTree implements Reference {
  /** By byte, then by node. */
  private bytes: (readonly State[])[]
  /** For each node: itself and its ancestors, the root last. */
  private readonly lines: number[][] = [[0]]
  private readonly protectors = new Map<number, 'weak' | 'strong'>()
  private readonly exposed = new Set<number>()
  private readonly isPrecise: boolean
  private readonly rule: SourceRule

  constructor(size: number, isPrecise: boolean, rule: SourceRule = 'line') {
    this.bytes = Array.from({ length: size }, () => [{ permission: 'unique', accessed: true }])
    this.isPrecise = isPrecise
    this.rule = rule
  }

  save(): () => void {
    const bytes = [...this.bytes]
    return () => {
      this.bytes = bytes
    }
  }

  describe(offset: number): string {
    const states = this.bytes[offset]
    const isDead: boolean[] = []
    const described = states.map(({ permission, accessed }, node) => {
      isDead[node] = permission === 'disabled' || isDead[this.lines[node][1]]
      return isDead[node]
        ? ''
        : `${permission} ${this.protectors.has(node) && this.isGuarded({ permission, accessed })}`
    })
    return described.join()
  }

  private allows(node: number, { permission }: State, write: boolean): boolean {
    const onlyReads = permission === 'frozen' || (permission === 'conflicted' && this.protectors.has(node))
    return permission !== 'disabled' && !(write && onlyReads)
  }

  private local(node: number, state: State, write: boolean): State {
    if (!this.allows(node, state, write)) throw new Forbidden()
    return { permission: write && state.permission !== 'cell' ? 'unique' : state.permission, accessed: true }
  }

  private foreign(node: number, state: State, write: boolean): State {
    const { permission, accessed } = state
    const isProtected = this.protectors.has(node)
    if (permission === 'cell' || permission === 'interior') return state
    if (write || permission === 'unique') {
      if (isProtected && accessed) throw new Forbidden()
      return { permission: write ? 'disabled' : 'frozen', accessed }
    }
    return permission === 'reserved' && isProtected ? { permission: 'conflicted', accessed } : state
  }

  private rootOf(node: number): number {
    return this.lines[node].at(-1) as number
  }

  private accessByte(at: number, tag: ReferenceTag, write: boolean, isRelease: boolean): void {
    const { lines } = this
    const states = [...this.bytes[at]]
    const source = tag === 'wildcard' ? Number.POSITIVE_INFINITY : this.rootOf(tag)
    const line = new Set(tag === 'wildcard' ? [] : lines[tag])
    const isBelow = (node: number) => isRelease && lines[node].includes(tag as number)
    const sparesAfter = Math.min(...[...this.exposed].filter(isBelow))
    const undecided: number[] = []
    for (const [node, state] of states.entries()) {
      const root = this.rootOf(node)
      if (line.has(node)) states[node] = this.local(node, state, write)
      else if (root === source ? isBelow(node) : root > sparesAfter) continue
      else if (root === source || node > source) states[node] = this.foreign(node, state, write)
      else undecided.push(node)
    }
    const sources = [...this.exposed].filter((exposed) =>
      (this.rule === 'line' ? lines[exposed] : [exposed]).every((node) =>
        this.allows(node, states[node], write),
      ),
    )
    const inMainTree = sources.filter((node) => this.rootOf(node) === 0)
    if (source !== 0 && !inMainTree.some((node) => node <= source)) throw new Forbidden()
    for (const node of undecided) {
      const isAbove = (other: number) => lines[other].includes(node)
      if (!sources.some(isAbove)) states[node] = this.foreign(node, states[node], write)
      else if (inMainTree.every(isAbove)) states[node] = this.local(node, states[node], write)
    }
    this.bytes[at] = states
  }

  retag(kind: Reborrow, parent: ReferenceTag, offset: number, size: number, cells: CellRanges): ReferenceTag {
    const { pointer, protect, freeze } = kind
    if (pointer === 'raw-mutable' || pointer === 'raw-const' || !kind.unpin) return parent
    const initial = (inCell: boolean): Permission => {
      if (pointer === 'shared') return inCell ? 'cell' : 'frozen'
      return inCell && !protect ? 'interior' : 'reserved'
    }
    for (let at = 0; at < this.bytes.length; at++) {
      const isOwn = at >= offset && at < offset + size
      const permission = initial(isOwn && this.isPrecise ? isCell(cells, at - offset) : !freeze)
      const accessed = isOwn && permission !== 'cell'
      if (accessed) this.accessByte(at, parent, false, false)
      this.bytes[at] = [...this.bytes[at], { permission, accessed }]
    }
    const node = this.lines.length
    this.lines.push(parent === 'wildcard' ? [node] : [node, ...this.lines[parent]])
    if (protect) this.protectors.set(node, pointer === 'box' ? 'weak' : 'strong')
    return node
  }

  access(tag: ReferenceTag, offset: number, size: number, write: boolean): void {
    for (let at = offset; at < offset + size; at++) this.accessByte(at, tag, write, false)
  }

  private isGuarded({ permission, accessed }: State): boolean {
    return accessed && permission !== 'cell'
  }

  free(tag: ReferenceTag): void {
    this.access(tag, 0, this.bytes.length, true)
    for (const [node, strength] of this.protectors) {
      if (strength === 'strong' && this.bytes.some((states) => this.isGuarded(states[node])))
        throw new Forbidden()
    }
  }

  release(tag: number): void {
    for (const [at, states] of this.bytes.entries()) {
      if (this.isGuarded(states[tag])) this.accessByte(at, tag, states[tag].permission === 'unique', true)
    }
    this.protectors.delete(tag)
  }

  expose(tag: number): void {
    this.exposed.add(tag)
  }
}
