/** What the plain twins of the two models have in common. Tags are numbers, and the first is 0. */
import type { CellRanges, Reborrow } from '../../src/engine/borrows/model.ts'

export type ReferenceTag = number | 'wildcard'

export class Forbidden extends Error {}

export interface Reference {
  retag(kind: Reborrow, parent: ReferenceTag, offset: number, size: number, cells: CellRanges): ReferenceTag
  access(tag: ReferenceTag, offset: number, size: number, write: boolean): void
  free(tag: ReferenceTag): void
  release(tag: number): void
  expose(tag: number): void
  /** Gives a function that brings back the present state. */
  save(): () => void
}

export function isCell(cells: CellRanges, offset: number): boolean {
  return cells.filter((boundary) => boundary <= offset).length % 2 === 1
}
