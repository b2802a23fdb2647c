/** Counts how often the statements of the user's files run. */
import type { Bundle } from '../../bundle/bundle.ts'
import type { SpanId } from '../../bundle/ids.ts'
import type { Writer } from '../code/writer.ts'
import type { LineHit } from '../host.ts'

export class Coverage {
  private readonly bundle: Bundle
  private readonly counters = new Map<SpanId, number>()
  private readonly counts: number[] = []

  constructor(bundle: Bundle) {
    this.bundle = bundle
  }

  emitHit(out: Writer, span: SpanId): void {
    if (this.bundle.file(this.bundle.span(span).file).origin !== 'user') return
    const counter = this.counters.get(span) ?? this.counts.push(0) - 1
    this.counters.set(span, counter)
    out.emit(`${out.scope.use(this.counts, 'hits')}[${counter}]++`)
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
