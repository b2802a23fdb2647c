/** Stacked Borrows with no cleverness: an array of items for each byte. */
import type { CellRanges, Reborrow } from '../../src/engine/memory/aliasing-model.ts'
import { Forbidden, isCell, type Reference, type ReferenceTag } from './reference.ts'

type Permission = 'unique' | 'shared' | 'read-only' | 'disabled'

interface Item {
  readonly tag: number
  readonly permission: Permission
}

interface Byte {
  readonly items: readonly Item[]
  readonly unknownBelow: number
}

const UNKNOWN = -1

/**
 * What a wildcard does.
 * - `guesses` is the definition: it acts as any exposed item, and a program is fine while one guess is.
 * - `keeps` is tsmiri's rule: it acts as the highest, and the stack is forgotten only for a new shared tag.
 *   Even then read-only items stay, and a tag is not taken to be on a byte that it was not made to write.
 * - `forgets` is Miri's: after each use, all that is known is that no tag is newer than the newest survivor.
 */
export type WildcardRule = 'guesses' | 'keeps' | 'forgets'

export class PlainStacked implements Reference {
  /** For each byte, the states that it may be in. There is one, unless wildcards guess. */
  private bytes: (readonly Byte[])[]
  private nextTag = 1
  private readonly protectors = new Map<number, 'weak' | 'strong'>()
  private readonly exposed = new Set<number>()
  /** Each tag and byte for which an item was made that allows writes. */
  private readonly writers = new Set<string>()
  private readonly rule: WildcardRule

  constructor(size: number, local: boolean, rule: WildcardRule) {
    const items: Item[] = [{ tag: 0, permission: local ? 'unique' : 'shared' }]
    this.bytes = Array.from({ length: size }, () => [{ items, unknownBelow: 0 }])
    this.rule = rule
    for (let at = 0; at < size; at++) this.writers.add(`0 ${at}`)
  }

  save(): () => void {
    const { nextTag } = this
    const bytes = [...this.bytes]
    return () => {
      this.bytes = bytes
      this.nextTag = nextTag
    }
  }

  describe(offset: number): string {
    const described = this.bytes[offset].map(({ items, unknownBelow }) => {
      // A disabled item only keeps two groups apart, so one on top means nothing.
      const top = items.findLastIndex((item) => item.permission !== 'disabled')
      return [unknownBelow, ...items.slice(0, top + 1).map(({ tag, permission }) => `${tag} ${permission}`)]
    })
    return described.join()
  }

  /** The positions of the items that a use may act as. */
  private granting(
    { items, unknownBelow }: Byte,
    offset: number,
    tag: ReferenceTag,
    write: boolean,
  ): number[] {
    const found = [...items.keys()].filter((at) => {
      const { permission } = items[at]
      const isOwn = tag === 'wildcard' ? this.exposed.has(items[at].tag) : items[at].tag === tag
      return isOwn && permission !== 'disabled' && !(write && permission === 'read-only')
    })
    if (found.length > 0) return this.rule === 'guesses' ? found : found.slice(-1)
    if (this.rule === 'keeps' && tag !== 'wildcard' && !this.writers.has(`${tag} ${offset}`)) return []
    return (tag === 'wildcard' ? 0 : tag) < unknownBelow ? [UNKNOWN] : []
  }

  /** `change` gives null for an item that cannot have been the one. */
  private use(
    at: number,
    tag: ReferenceTag,
    write: boolean,
    change: (byte: Byte, position: number) => Byte | null,
  ): void {
    const states = this.bytes[at]
      .flatMap((byte) => this.granting(byte, at, tag, write).map((position) => change(byte, position)))
      .filter((byte) => byte !== null)
    if (states.length === 0) throw new Forbidden()
    this.bytes[at] =
      states.length === 1 ? states : [...new Map(states.map((byte) => [JSON.stringify(byte), byte])).values()]
  }

  private endOfGroup(items: readonly Item[], position: number): number {
    let end = position + 1
    while (items[position]?.permission === 'shared' && items[end]?.permission === 'shared') end++
    return end
  }

  private isProtected({ tag, permission }: Item): boolean {
    return this.protectors.has(tag) && permission !== 'shared'
  }

  private accessed(byte: Byte, position: number, tag: ReferenceTag, write: boolean): Byte | null {
    const first = write ? this.endOfGroup(byte.items, position) : position + 1
    const isHarmed = (item: Item, at: number) => at >= first && (write || item.permission === 'unique')
    if (byte.items.some((item, at) => isHarmed(item, at) && this.isProtected(item))) return null
    const items = write
      ? byte.items.slice(0, first)
      : byte.items.map((item, at): Item => (isHarmed(item, at) ? { ...item, permission: 'disabled' } : item))
    if (this.rule !== 'forgets' || (position !== UNKNOWN && tag !== 'wildcard')) return { ...byte, items }
    const bounds = items.filter((item) => item.permission !== 'disabled').map((item) => item.tag + 1)
    return { items: [], unknownBelow: Math.max(byte.unknownBelow, ...bounds) }
  }

  private granted(byte: Byte, position: number, parent: ReferenceTag, item: Item): Byte | null {
    if (item.permission !== 'shared') {
      const accessed = this.accessed(byte, position, parent, item.permission === 'unique')
      return accessed && { ...accessed, items: [...accessed.items, item] }
    }
    if (this.rule !== 'guesses' && (position === UNKNOWN || parent === 'wildcard')) {
      const isKept = ({ permission }: Item) => this.rule === 'keeps' && permission === 'read-only'
      return { items: byte.items.filter(isKept), unknownBelow: this.nextTag }
    }
    return { ...byte, items: byte.items.toSpliced(this.endOfGroup(byte.items, position), 0, item) }
  }

  retag(kind: Reborrow, parent: ReferenceTag, offset: number, size: number, cells: CellRanges): number {
    const tag = this.nextTag++
    // A step that was undone may have had this number.
    for (let at = 0; at < this.bytes.length; at++) this.writers.delete(`${tag} ${at}`)
    for (let at = 0; at < size; at++) {
      const permission = permissionOf(kind, isCell(cells, at))
      if (permission !== 'read-only') this.writers.add(`${tag} ${offset + at}`)
      this.use(offset + at, parent, permission !== 'read-only', (byte, position) =>
        this.granted(byte, position, parent, { tag, permission }),
      )
    }
    if (kind.protect) this.protectors.set(tag, kind.pointer === 'box' ? 'weak' : 'strong')
    return tag
  }

  access(tag: ReferenceTag, offset: number, size: number, write: boolean): void {
    for (let at = offset; at < offset + size; at++) {
      this.use(at, tag, write, (byte, position) => this.accessed(byte, position, tag, write))
    }
  }

  free(tag: ReferenceTag): void {
    this.access(tag, 0, this.bytes.length, true)
    const forbids = (item: Item) => this.isProtected(item) && this.protectors.get(item.tag) === 'strong'
    if (this.bytes.some((states) => states.every((byte) => byte.items.some(forbids)))) throw new Forbidden()
  }

  release(tag: number): void {
    this.protectors.delete(tag)
  }

  expose(tag: number): void {
    this.exposed.add(tag)
  }
}

function permissionOf({ pointer, twoPhase, unpin }: Reborrow, inCell: boolean): Permission {
  if (pointer === 'shared' || pointer === 'raw-const') return inCell ? 'shared' : 'read-only'
  if (pointer === 'in-place') return 'unique'
  return pointer === 'raw-mutable' || twoPhase || !unpin ? 'shared' : 'unique'
}
