/** What the plain twins of the two models have in common. Tags are numbers, and the first is 0. */
import type { CellRanges, Reborrow } from '../../src/engine/memory/aliasing-model.ts'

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
  /** All that decides what may still be done to a byte. */
  describe(offset: number): string
}

export function isCell(cells: CellRanges, offset: number): boolean {
  return cells.filter((boundary) => boundary <= offset).length % 2 === 1
}

/** Acts as `strict`, and fails the test if that allows something that `lenient` forbids. */
export function noLaxerThan(strict: Reference, lenient: Reference): Reference {
  function both<Result>(step: (reference: Reference) => Result): Result {
    const result = step(strict)
    try {
      step(lenient)
    } catch (error) {
      throw error instanceof Forbidden
        ? new Error('only the rule that should be more lenient forbids this')
        : error
    }
    return result
  }
  return {
    retag: (...step) => both((reference) => reference.retag(...step)),
    access: (...step) => both((reference) => reference.access(...step)),
    free: (tag) => both((reference) => reference.free(tag)),
    release: (tag) => both((reference) => reference.release(tag)),
    expose: (tag) => both((reference) => reference.expose(tag)),
    describe: (offset) => strict.describe(offset),
    save() {
      const restorers = [strict.save(), lenient.save()]
      return () => {
        for (const restore of restorers) restore()
      }
    },
  }
}
