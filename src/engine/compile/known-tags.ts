/**
 * What the translator knows of shared references, which lets it leave out retags that would change nothing.
 *
 * Under both models, a shared reborrow of the very bytes that a shared tag was made for is ended by the same
 * writes as that tag, and allows the same. So the tag can stand for it, provided that it is still valid.
 */
import type { Type } from '../../bundle/types.ts'
import type { InlinedFrame, Step } from '../optimize/ir.ts'
import type { Program } from '../program/program.ts'
import type { FrameLayout } from './frame-layout.ts'
import type { Code } from './scope.ts'

/** Names a pointer and its bytes. Its slots must be settled. */
export type TagKey = string

export function tagKey({ bundle, extents }: Program, pointer: readonly Code[], pointee: Type): TagKey {
  let extent = `type ${pointee.id}`
  if (pointee.sized) extent = pointee.freeze ? `${pointee.size}` : `${pointee.size} ${extents.cells(pointee)}`
  else if (pointee.kind === 'str') extent = 'each 1'
  else if (pointee.kind === 'slice' && pointee.freeze) extent = `each ${bundle.type(pointee.element).size}`
  return `${pointer.join()} ${extent}`
}

export class KnownTags {
  /** Those made since memory was last written, freed or uniquely borrowed, on the path that is being written. */
  fresh: readonly TagKey[] = []
  /** Those with no cells, which nothing can end before their frame does. */
  private readonly protectedIn = new Map<TagKey, InlinedFrame>()

  isFresh(key: TagKey): boolean {
    return this.fresh.includes(key)
  }

  isProtected(key: TagKey): boolean {
    return this.protectedIn.has(key)
  }

  addFresh(key: TagKey): void {
    if (!this.isFresh(key)) this.fresh = [key, ...this.fresh.slice(0, MOST_FRESH)]
  }

  addProtected(key: TagKey, frame: InlinedFrame): void {
    this.protectedIn.set(key, frame)
  }

  /** Something may have happened that ends a tag. */
  disturb(): void {
    this.fresh = NONE
  }

  leave(frame: InlinedFrame): void {
    for (const [key, owner] of this.protectedIn) if (owner === frame) this.protectedIn.delete(key)
  }
}

/** A longer list would make a long block take quadratic time. */
const MOST_FRESH = 8
const NONE: readonly TagKey[] = []

/** Whether a step can end no shared tag, and can wake no protector of one. */
export function onlyReads(
  program: Program,
  layout: Pick<FrameLayout, 'inMemory' | 'body'>,
  step: Step,
): boolean {
  const { inMemory, body } = layout
  switch (step.kind) {
    case 'assign':
    case 'retag': {
      const { local, projections } = step.place
      if (inMemory[local]) return false
      for (const { kind } of projections) if (kind === 'deref') return false
      if (step.kind === 'assign' && step.value.kind !== 'reference') return true
      const type = program.bundle.type(projections.at(-1)?.type ?? body.locals[local].type)
      return !program.valueRetags.holdsUniqueReferences(type)
    }
    case 'storage-live':
    case 'storage-dead':
      return !inMemory[step.local]
    case 'assume':
    case 'mention':
    case 'spend':
      return true
    default:
      return false
  }
}
