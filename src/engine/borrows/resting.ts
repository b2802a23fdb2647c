/**
 * Keeps a crowded heap small. An allocation's state takes some objects for each retag, and most allocations then
 * lie idle. So the state is written down as a short text, and built again when it is next needed.
 *
 * Invariant: an allocation at rest has no open window and no `borrows`, so each use of it asks for its state.
 */
import type { Allocation } from '../memory/allocation.ts'
import { unboxed } from '../memory/unboxed.ts'

/** So many states are kept whole: few enough that most are put away before the collector moves them. */
const AWAKE = 1024
/** A state with more segments than this, or more tags, stays as it is. */
export const MOST_SEGMENTS = 16
export const MOST_TAGS = 96

const awake = new Array<Allocation | null>(AWAKE).fill(null)
let oldest = 0

const RECENT_TEXTS = 256
const recentTexts = new Map<string, string>()

export function forgetAwake(): void {
  awake.fill(null)
}

/** Follows the making of a state that may rest. `rest` is offered the one that was made longest ago. */
export function noteAwake(allocation: Allocation, rest: (allocation: Allocation) => void): void {
  const idle = awake[oldest]
  awake[oldest] = allocation
  oldest = (oldest + 1) % AWAKE
  allocation.resting = ''
  if (idle?.live && idle.borrows !== null && idle !== allocation) rest(idle)
}

export function putToRest(allocation: Allocation, firstTag: number, record: RecordWriter): void {
  allocation.resting = shared(record.text())
  allocation.firstTag = firstTag
  allocation.borrows = null
  allocation.version++
}

/** Allocations that one loop has made, and used, most often have the same record. */
function shared(text: string): string {
  const known = recentTexts.get(text)
  if (known !== undefined) return known
  if (recentTexts.size === RECENT_TEXTS) recentTexts.clear()
  recentTexts.set(text, text)
  return text
}

const DIGIT = 128

/** Natural numbers, seven bits to a character. A string takes an eighth of the room that an array would. */
export class RecordWriter {
  private readonly codes: number[] = []

  add(value: number): void {
    let rest = value
    for (; rest >= DIGIT; rest = Math.floor(rest / DIGIT)) this.codes.push(DIGIT + (rest % DIGIT))
    this.codes.push(rest)
  }

  text(): string {
    return String.fromCharCode(...this.codes)
  }
}

export class RecordReader {
  private readonly text: string
  private at = 0

  constructor(text: string) {
    this.text = text
  }

  next(): number {
    let value = 0
    for (let weight = 1; ; weight *= DIGIT) {
      const code = this.text.charCodeAt(this.at++)
      value += (code % DIGIT) * weight
      if (code < DIGIT) return unboxed(value)
    }
  }
}
