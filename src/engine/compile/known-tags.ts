/**
 * What the translator knows of shared references, which lets it leave out retags that would change nothing.
 *
 * Under both models, a shared reborrow of the very bytes that a shared tag was made for is ended by the same
 * writes as that tag, and allows the same. So the tag can stand for it, provided that it is still valid.
 */

import type { BlockId } from '../../bundle/ids.ts'
import type { Type } from '../../bundle/types.ts'
import type { Code } from '../code/scope.ts'
import type { Translator } from './context.ts'
import type { FrameLayout } from './frame-layout.ts'
import type { InlinedFrame, Step } from './ir.ts'
import { isDirect } from './visit.ts'

/** Names a pointer and its bytes. Its slots must be settled. */
export type TagKey = string

export function tagKey({ bundle, extents }: Translator, pointer: readonly Code[], pointee: Type): TagKey {
  let extent = `type ${pointee.id}`
  if (pointee.sized) extent = pointee.freeze ? `${pointee.size}` : `${pointee.size} ${extents.cells(pointee)}`
  else if (pointee.kind === 'str') extent = 'each 1'
  else if (pointee.kind === 'slice' && pointee.freeze) extent = `each ${bundle.type(pointee.element).size}`
  return `${pointer.join()} ${extent}`
}

/** The key of a private reference. It may have been lent a tag that allows more, so it stands for no other kind. */
export function lent(key: TagKey): TagKey {
  return `${key} lent`
}

/** What holds on the path that is being written. It never changes, so a branch can go back to it. */
export interface PathFacts {
  /** The shared tags made since memory was last written, freed or uniquely borrowed. */
  readonly fresh: readonly TagKey[]
  /** The guarded tags from which nothing has been derived since they were made. */
  readonly childless: readonly Code[]
}

const NO_FACTS: PathFacts = { fresh: [], childless: [] }
/** A longer list would make a long block take quadratic time. */
const MOST_FACTS = 8

export class KnownTags {
  path = NO_FACTS
  /** Nothing can end these shared tags before their frame does, but for their cells. */
  private readonly protectedIn = new Map<TagKey, InlinedFrame>()
  /** The same for the tags of private `&mut` references, by variable. */
  private readonly guardedIn = new Map<Code, InlinedFrame>()
  /** What the ways into each join have in common, of the ways that have been written. */
  private readonly atJoins = new Map<BlockId, PathFacts>()

  isFresh(key: TagKey, mayBeLent = false): boolean {
    const { fresh } = this.path
    return fresh.includes(key) || (mayBeLent && fresh.includes(lent(key)))
  }

  isProtected(key: TagKey, mayBeLent: boolean): boolean {
    return this.protectedIn.has(key) || (mayBeLent && this.protectedIn.has(lent(key)))
  }

  isGuarded(tag: Code): boolean {
    return this.guardedIn.has(tag)
  }

  /** A private `&mut` that is derived from such a tag would end nothing, and needs no protector of its own. */
  isGuardedAndChildless(tag: Code): boolean {
    return this.path.childless.includes(tag) && this.isGuarded(tag)
  }

  addFresh(key: TagKey): void {
    const { fresh, childless } = this.path
    if (!fresh.includes(key)) this.path = { fresh: [key, ...fresh.slice(0, MOST_FACTS)], childless }
  }

  addProtected(key: TagKey, frame: InlinedFrame): void {
    this.protectedIn.set(key, frame)
  }

  addGuarded(tag: Code, frame: InlinedFrame): void {
    const { fresh, childless } = this.path
    this.guardedIn.set(tag, frame)
    this.path = { fresh, childless: [tag, ...childless.slice(0, MOST_FACTS)] }
  }

  /** A tag may have been derived from this one. */
  derivedFrom(tag: Code): void {
    const { fresh, childless } = this.path
    if (childless.includes(tag)) this.path = { fresh, childless: childless.filter((each) => each !== tag) }
  }

  /** A tag that shares writes has been made. Through a wildcard, that makes a stack forget its protected items. */
  doubtGuards(): void {
    const { fresh, childless } = this.path
    if (childless.length > 0) this.path = { fresh, childless: NO_FACTS.childless }
  }

  /** Something may have happened that ends a shared tag. */
  disturb(): void {
    const { fresh, childless } = this.path
    if (fresh.length > 0) this.path = { fresh: NO_FACTS.fresh, childless }
  }

  /** Anything may have happened, on this thread or another. */
  forget(): void {
    this.path = NO_FACTS
  }

  jumpTo(join: BlockId): void {
    const { path } = this
    const others = this.atJoins.get(join)
    const fresh = others?.fresh.filter((key) => path.fresh.includes(key))
    const childless = others?.childless.filter((tag) => path.childless.includes(tag))
    this.atJoins.set(join, fresh && childless ? { fresh, childless } : path)
  }

  /** For a block that all its ways in come before. */
  arriveAt(join: BlockId): void {
    this.path = this.atJoins.get(join) ?? NO_FACTS
  }

  leave(frame: InlinedFrame): void {
    for (const owners of [this.protectedIn, this.guardedIn]) {
      for (const [key, owner] of owners) if (owner === frame) owners.delete(key)
    }
  }
}

/** Whether a step can end no shared tag, and can wake no protector of one. */
export function onlyReads(
  program: Translator,
  layout: Pick<FrameLayout, 'inMemory' | 'body'>,
  step: Step,
): boolean {
  const { inMemory, body } = layout
  switch (step.kind) {
    case 'assign':
    case 'retag': {
      const { local, projections } = step.place
      if (inMemory[local]) return false
      if (!isDirect(step.place)) return false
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
