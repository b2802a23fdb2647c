/**
 * The stacks that a repeat records. Each is the one that the interpreter alone would have, or else is *vague*:
 * optimised code was running, and all that is known is when.
 */
import type { Stack } from '../finding.ts'
import type { Windows } from '../interpret/windows.ts'
import { type Sites, UNPLACED } from '../runtime/sites.ts'
import type { Thread } from '../threads/thread.ts'

const MOST_KEPT = 1 << 14
/** A fault can show at the entry of a callee, under its header, that the interpreter would find in the caller. */
const FRAMES_AT_FAULT = 3

interface Entry {
  /** As the shadow stack had it. */
  readonly sites: readonly number[]
  readonly most: number
  readonly stack: Stack
}

export class StackBook {
  /** The steps around which the interpreter would have to run, to place what the report has asked for. */
  readonly unplaced: number[] = []
  private readonly sites: Sites
  private readonly windows: Windows | null
  /** By hash. A loop makes the same few stacks again and again. */
  private readonly entries = new Map<number, Entry>()

  constructor(sites: Sites, windows: Windows | null) {
    this.sites = sites
    this.windows = windows
  }

  /** The innermost `most` frames of the running thread. */
  capture({ shadow, shadowBase, origin }: Thread, step: number, most: number): Stack {
    const { sites, depth } = shadow
    if (depth <= shadowBase) return this.plainly(origin, most)
    // The innermost may be the header of a callee that has not begun.
    if (sites[depth] === UNPLACED || sites[depth - 1] === UNPLACED)
      return [UNPLACED, step, this.windows?.lastChance ?? step]
    const first = Math.max(shadowBase, depth - most) + 1
    let hash = 0
    for (let frame = first; frame <= depth; frame++) hash = Math.imul(hash ^ sites[frame], 0x9e3779b1) >> 1
    const known = this.entries.get(hash)
    if (known?.most === most && isSame(known.sites, sites, first, depth)) return known.stack
    const own = shadow.capture(first - 1)
    const stack = this.plainly(own, most)
    if (this.entries.size === MOST_KEPT) this.entries.clear()
    this.entries.set(hash, { sites: own, most, stack })
    return stack
  }

  /** For a stack that goes into the report. A vague one has no frames. */
  consult(stack: Stack): Stack {
    if (stack[0] !== UNPLACED) return stack
    this.unplaced.push(stack[1], stack[2])
    return []
  }

  /** The finding itself must be the interpreter's, even where optimised code knows its position. */
  consultEnd({ shadow, shadowBase }: Thread, step: number): void {
    const innermost = shadow.capture(Math.max(shadowBase, shadow.depth - FRAMES_AT_FAULT))
    const isOptimized = (site: number) => site === UNPLACED || this.sites.get(site)?.copyOf !== undefined
    if (this.windows !== null && innermost.some(isOptimized))
      this.unplaced.push(step, this.windows.lastChance)
  }

  /** With the interpreter's sites, and so with a frame for each call that was inlined. */
  private plainly(stack: Stack, most: number): Stack {
    const plain = stack.flatMap((number) => {
      const frames: number[] = []
      for (let site = this.sites.get(number); site !== null; site = site.inlinedAt)
        frames.unshift(site.copyOf ?? number)
      return frames
    })
    return plain.length > most ? plain.slice(-most) : plain
  }
}

function isSame(known: readonly number[], sites: ArrayLike<number>, first: number, last: number): boolean {
  if (known.length !== last - first + 1) return false
  for (let at = 0; at < known.length; at++) if (known[at] !== sites[first + at]) return false
  return true
}
