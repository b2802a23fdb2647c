/** Stacked Borrows with no cleverness: an array of items for each byte. */
import type { CellRanges, Reborrow } from '../../src/engine/borrows/model.ts'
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

export class PlainStacked implements Reference {
  private bytes: Byte[]
  private nextTag = 1
  private readonly protectors = new Map<number, 'weak' | 'strong'>()
  private readonly exposed = new Set<number>()

  constructor(size: number, local: boolean) {
    const items: Item[] = [{ tag: 0, permission: local ? 'unique' : 'shared' }]
    this.bytes = Array.from({ length: size }, () => ({ items, unknownBelow: 0 }))
  }

  save(): () => void {
    const bytes = [...this.bytes]
    return () => {
      this.bytes = bytes
    }
  }

  private granting({ items, unknownBelow }: Byte, tag: ReferenceTag, write: boolean): number {
    const found = items.findLastIndex(
      (item) =>
        (tag === 'wildcard' ? this.exposed.has(item.tag) : item.tag === tag) &&
        item.permission !== 'disabled' &&
        !(write && item.permission === 'read-only'),
    )
    if (found !== UNKNOWN || (tag === 'wildcard' ? 0 : tag) < unknownBelow) return found
    throw new Forbidden()
  }

  private endOfGroup(items: readonly Item[], position: number): number {
    let end = position + 1
    while (items[position]?.permission === 'shared' && items[end]?.permission === 'shared') end++
    return end
  }

  private isProtected({ tag, permission }: Item): boolean {
    return this.protectors.has(tag) && permission !== 'shared'
  }

  private accessed(byte: Byte, tag: ReferenceTag, write: boolean): Byte {
    const position = this.granting(byte, tag, write)
    const first = write ? this.endOfGroup(byte.items, position) : position + 1
    const items = byte.items.flatMap((item, at): Item[] => {
      if (at < first || (!write && item.permission !== 'unique')) return [item]
      if (this.isProtected(item)) throw new Forbidden()
      return write ? [] : [{ tag: item.tag, permission: 'disabled' }]
    })
    if (position !== UNKNOWN && tag !== 'wildcard') return { ...byte, items }
    const bounds = items.filter((item) => item.permission !== 'disabled').map((item) => item.tag + 1)
    return { items: [], unknownBelow: Math.max(byte.unknownBelow, ...bounds) }
  }

  private granted(byte: Byte, parent: ReferenceTag, item: Item): Byte {
    if (item.permission !== 'shared') {
      const { items, unknownBelow } = this.accessed(byte, parent, item.permission === 'unique')
      return { items: [...items, item], unknownBelow }
    }
    const position = this.granting(byte, parent, true)
    if (position === UNKNOWN || parent === 'wildcard') return { items: [], unknownBelow: this.nextTag }
    return { ...byte, items: byte.items.toSpliced(this.endOfGroup(byte.items, position), 0, item) }
  }

  retag(kind: Reborrow, parent: ReferenceTag, offset: number, size: number, cells: CellRanges): number {
    const tag = this.nextTag++
    for (let at = 0; at < size; at++) {
      const permission = permissionOf(kind, isCell(cells, at))
      this.bytes[offset + at] = this.granted(this.bytes[offset + at], parent, { tag, permission })
    }
    if (kind.protect) this.protectors.set(tag, kind.pointer === 'box' ? 'weak' : 'strong')
    return tag
  }

  access(tag: ReferenceTag, offset: number, size: number, write: boolean): void {
    for (let at = offset; at < offset + size; at++) this.bytes[at] = this.accessed(this.bytes[at], tag, write)
  }

  free(tag: ReferenceTag): void {
    this.access(tag, 0, this.bytes.length, true)
    const left = this.bytes.flatMap((byte) => byte.items)
    if (left.some((item) => this.isProtected(item) && this.protectors.get(item.tag) === 'strong'))
      throw new Forbidden()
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
