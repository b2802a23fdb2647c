/** Counts how often the statements of the user's files run. */
import type { Bundle } from '../../bundle/bundle.ts'
import type { SpanId } from '../../bundle/ids.ts'
import type { LineHit } from '../host.ts'

export function countHit(coverage: Coverage, counter: number): void {
  coverage.hit(counter)
}

export class Coverage {
  private readonly bundle: Bundle
  private readonly counters = new Map<SpanId, number>()
  private readonly counts: number[] = []

  constructor(bundle: Bundle) {
    this.bundle = bundle
  }

  /** The number of the span's counter; null if it is in none of the user's files. */
  counterOf(span: SpanId): number | null {
    if (this.bundle.file(this.bundle.span(span).file).origin !== 'user') return null
    const counter = this.counters.get(span) ?? this.counts.push(0) - 1
    this.counters.set(span, counter)
    return counter
  }

  hit(counter: number): void {
    this.counts[counter]++
  }

  /** The hits since the last call. */
  take(): LineHit[] {
    const hits = [...this.counters].flatMap(([span, counter]) => {
      const { file, line, column } = this.bundle.span(span)
      return this.counts[counter] > 0 ? [{ file, line, column, count: this.counts[counter] }] : []
    })
    this.counts.fill(0)
    return hits
  }
}
