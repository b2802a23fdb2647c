/**
 * Keeps a crowded heap small. An allocation's state takes some objects for each retag, and most allocations then
 * lie idle. So the state is written down as a short text, and built again when it is next needed.
 *
 * Invariant: an allocation at rest has no open window and no `borrows`, so each use of it asks for its state.
 */
import type { Allocation } from '../memory/allocation.ts'
import { unboxed } from '../memory/unboxed.ts'

/** So many states are kept whole: few enough that most are put away before the collector moves them. */
const AWAKE = 256
/** A state with more segments than this, or more tags, stays as it is. */
export const MOST_SEGMENTS = 16
export const MOST_TAGS = 96

const awake = new Array<Allocation | null>(AWAKE).fill(null)
let oldest = 0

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
  allocation.resting = record.text()
  allocation.firstTag = firstTag
  allocation.borrows = null
  allocation.version++
}

/** Each character holds seven bits of a number, and this bit if more follow. */
const MORE = 128
const RECENT_TEXTS = 8

/** Natural numbers, as a string, which takes an eighth of the room that an array would. */
export class RecordWriter {
  private readonly codes: number[] = []
  private length = 0
  /** Allocations that one loop has made, and used, most often have the same record. They share it. */
  private readonly recent: string[] = []

  begin(): void {
    this.length = 0
  }

  add(value: number): void {
    let rest = value
    for (; rest >= MORE; rest = Math.floor(rest / MORE)) this.codes[this.length++] = MORE | (rest % MORE)
    this.codes[this.length++] = rest | 0
  }

  text(): string {
    const { recent } = this
    for (const text of recent) if (this.spells(text)) return text
    if (recent.unshift(String.fromCharCode(...this.codes.slice(0, this.length))) > RECENT_TEXTS) recent.pop()
    return recent[0]
  }

  private spells(text: string): boolean {
    if (text.length !== this.length) return false
    for (let at = 0; at < text.length; at++) if (text.charCodeAt(at) !== this.codes[at]) return false
    return true
  }
}

const writer = new RecordWriter()

/** Only one is written at a time. */
export function newRecord(): RecordWriter {
  writer.begin()
  return writer
}

export class RecordReader {
  private readonly text: string
  private at = 0

  constructor(text: string) {
    this.text = text
  }

  next(): number {
    let value = 0
    for (let weight = 1; ; weight *= MORE) {
      const code = this.text.charCodeAt(this.at++)
      value += (code & ~MORE) * weight
      if (code < MORE) return unboxed(value)
    }
  }
}
