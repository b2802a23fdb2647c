/** Where the tags of a watched allocation were made, and the accesses that may have invalidated them. */
import type { Stack } from '../finding.ts'
import type { StoryFocus } from '../memory/aliasing-model.ts'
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

/** How many changes are kept from the start of a story, and at least how many from its end. Tests lower it. */
export const storyLimits = { keptChanges: 1 << 16 }
const KEPT_FRAMES = 64

function focusFor(allocation: Allocation): StoryFocus | null {
  return allocation.extras?.history === undefined ? null : session.context.focus
}

export function needsStory(allocation: Allocation): boolean {
  return session.tracksTags || (allocation.extras !== null && focusFor(allocation) !== null)
}

/** An allocation with a story opens no windows and reuses no tags, so that each retag is seen. */
export class Story<Tag extends Numbered, Actor> {
  private readonly allocation: Allocation
  /** Null if it is told only for the sake of tracked tags. */
  private readonly focus: StoryFocus | null
  private readonly harms: (change: Change<Actor>, tag: Tag) => boolean
  /** A birth is kept with its tag, and so is forgotten with it. */
  private readonly recordOf: (tag: Tag) => { birth: Birth | undefined }
  /** The first changes to the bytes in focus. If a tag is in focus too, only those that harm it. */
  private readonly earliest: Change<Actor>[] = []
  private readonly latest: Change<Actor>[] = []
  /** The time of the last change that has been dropped from `latest`. */
  private droppedUpTo = -1
  private tagInFocus: Tag | null = null
  private tracked: Tag[] = []

  constructor(
    allocation: Allocation,
    harms: (change: Change<Actor>, tag: Tag) => boolean,
    recordOf: (tag: Tag) => { birth: Birth | undefined },
  ) {
    this.allocation = allocation
    this.focus = focusFor(allocation)
    this.harms = harms
    this.recordOf = recordOf
  }

  born(tag: Tag, cause: Cause, start: number, end: number): void {
    if (this.focus !== null) {
      this.recordOf(tag).birth = { cause, stack: session.context.captureStack(KEPT_FRAMES) }
      if (tag.id === this.focus.tag) this.tagInFocus = tag
    }
    if (!session.tracksTags || !session.context.options.trackTags.includes(tag.id)) return
    this.tracked.push(tag)
    session.context.note(
      `tag ${tag.id} is made: ${nameOf(cause)} for ${describeBytes(this.allocation, start, end)}`,
    )
  }

  changed(cause: Cause, write: boolean, start: number, end: number, actor: Actor): void {
    const { focus } = this
    const isInFocus = focus !== null && start < focus.end && end > focus.start
    if (!isInFocus && this.tracked.length === 0) return
    const stack = isInFocus ? session.context.captureStack(KEPT_FRAMES) : []
    const change = { time: session.clock, cause, write, start, end, actor, stack }
    if (isInFocus) this.keep(change, focus)
    for (const tag of this.tracked) {
      if (!this.harms(change, tag)) continue
      this.tracked = this.tracked.filter((other) => other !== tag)
      const bytes = describeBytes(this.allocation, start, end)
      session.context.note(`tag ${tag.id} loses a permission for ${bytes}, because of ${nameOf(cause)}`)
    }
  }

  /** For a tag that acts for another on some of its bytes. */
  sameBirth(deputy: Tag, tag: Tag): void {
    this.recordOf(deputy).birth = this.birthOf(tag)
  }

  birthOf(tag: Tag): Birth | undefined {
    return this.recordOf(tag).birth
  }

  /**
   * The first change to a byte, of those that are sought, that took a permission from the tag. If that may not have
   * been kept there is none, and the focus says so: a later change would be a wrong answer.
   */
  firstHarm(tag: Tag, address: number, sought: Sought = 'any'): Change<Actor> | undefined {
    const { focus } = this
    if (focus === null) return undefined
    if (address >= focus.start && address < focus.end) {
      const since = (changes: Change<Actor>[]) =>
        changes.filter(({ time, start, end }) => time >= tag.id && start <= address && address < end)
      const isHarm = (change: Change<Actor>) =>
        (change.write || sought !== 'write') && this.harms(change, tag)
      const latest = since(this.latest)
      const lastWrite = sought === 'since-last-write' ? latest.findLastIndex(({ write }) => write) : -1
      if (tag.id > this.droppedUpTo || lastWrite >= 0) return latest.slice(lastWrite + 1).find(isHarm)
      const mayBeEarly = sought !== 'since-last-write' && (focus.tag === null || focus.tag === tag.id)
      const early = mayBeEarly ? since(this.earliest).find(isHarm) : undefined
      if (early !== undefined) return early
    }
    focus.lacking = tag.id
    return undefined
  }

  private keep(change: Change<Actor>, focus: StoryFocus): void {
    const { earliest, latest, tagInFocus } = this
    const { keptChanges } = storyLimits
    if (earliest.length < keptChanges) {
      if (focus.tag === null || (tagInFocus !== null && this.harms(change, tagInFocus))) earliest.push(change)
    }
    if (latest.length === 2 * keptChanges)
      this.droppedUpTo = latest.splice(0, keptChanges)[keptChanges - 1].time
    latest.push(change)
  }
}
