/** Where the tags of a watched allocation were made, and the accesses that may have invalidated them. */
import type { Stack } from '../finding.ts'
import type { Allocation } from '../memory/allocation.ts'
import type { Provenance } from '../memory/pointer.ts'
import { session } from './session.ts'
import { type Cause, describeBytes, nameOf } from './wording.ts'

export interface Numbered extends Provenance {
  readonly id: number
}

export interface Birth {
  readonly cause: Cause
  readonly stack: Stack
}

/** An access, or a retag that acts as one, which changed some tag's permissions. */
export interface Change<Actor> {
  readonly time: number
  readonly cause: Cause
  readonly write: boolean
  readonly start: number
  readonly end: number
  /** What the model needs to tell whom the change harmed. */
  readonly actor: Actor
  readonly stack: Stack
}

export type Sought = 'any' | 'write' | 'since-last-write'

const KEPT_CHANGES = 1 << 16
const KEPT_FRAMES = 64
const KEPT_STACKS = 1 << 14

export function needsStory(allocation: Allocation): boolean {
  return session.tracksTags || (allocation.extras !== null && allocation.extras.history !== undefined)
}

/** An allocation with a story opens no windows and reuses no tags, so that each retag is seen. */
export class Story<Tag extends Numbered, Actor> {
  private readonly allocation: Allocation
  private readonly isWatched: boolean
  private readonly harms: (change: Change<Actor>, tag: Tag) => boolean
  private readonly births = new WeakMap<Tag, Birth>()
  private readonly changes: Change<Actor>[] = []
  /** A loop makes the same few stacks again and again. */
  private readonly stacks = new Map<string, Stack>()
  private tracked: Tag[] = []

  constructor(allocation: Allocation, harms: (change: Change<Actor>, tag: Tag) => boolean) {
    this.allocation = allocation
    this.isWatched = allocation.extras?.history !== undefined
    this.harms = harms
  }

  born(tag: Tag, cause: Cause, start: number, end: number): void {
    if (this.isWatched) this.births.set(tag, { cause, stack: this.capture() })
    if (!session.context.options.trackTags.includes(tag.id)) return
    this.tracked.push(tag)
    session.context.note(
      `tag ${tag.id} is made: ${nameOf(cause)} for ${describeBytes(this.allocation, start, end)}`,
    )
  }

  changed(cause: Cause, write: boolean, start: number, end: number, actor: Actor): void {
    if (!this.isWatched && this.tracked.length === 0) return
    const { changes } = this
    const change = { time: session.clock, cause, write, start, end, actor, stack: this.capture() }
    if (changes.length === 2 * KEPT_CHANGES) changes.splice(0, KEPT_CHANGES)
    changes.push(change)
    for (const tag of this.tracked) {
      if (!this.harms(change, tag)) continue
      this.tracked = this.tracked.filter((other) => other !== tag)
      const bytes = describeBytes(this.allocation, start, end)
      session.context.note(`tag ${tag.id} loses a permission for ${bytes}, because of ${nameOf(cause)}`)
    }
  }

  /** For a tag that acts for another on some of its bytes. */
  sameBirth(deputy: Tag, tag: Tag): void {
    const birth = this.births.get(tag)
    if (birth !== undefined) this.births.set(deputy, birth)
  }

  birthOf(tag: Tag): Birth | undefined {
    return this.births.get(tag)
  }

  /** The first change to a byte, of those that are sought, that took a permission from the tag. */
  firstHarm(tag: Tag, address: number, sought: Sought = 'any'): Change<Actor> | undefined {
    let changes = this.changes.filter(
      ({ time, start, end }) => time >= tag.id && start <= address && address < end,
    )
    if (sought === 'write') changes = changes.filter((change) => change.write)
    if (sought === 'since-last-write')
      changes = changes.slice(changes.findLastIndex((change) => change.write) + 1)
    return changes.find((change) => this.harms(change, tag))
  }

  private capture(): Stack {
    const stack = session.context.captureStack().slice(-KEPT_FRAMES)
    const key = stack.join()
    const known = this.stacks.get(key)
    if (known !== undefined) return known
    if (this.stacks.size === KEPT_STACKS) this.stacks.clear()
    this.stacks.set(key, stack)
    return stack
  }
}
