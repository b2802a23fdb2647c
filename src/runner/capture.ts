import type { Diagnostic } from '../engine/outcome.ts'
import type { Stream } from './protocol.ts'
import type { OutputChunk } from './run-result.ts'

export const capturedOutputLimit = 4 * 1024 * 1024
const diagnosticLimit = 1000

/** Collects what one run says. A character may be split over two writes, so each stream has its own decoder. */
export class Capture {
  readonly diagnostics: Diagnostic[] = []
  readonly #chunks: OutputChunk[] = []
  readonly #decoders = {
    stdout: new TextDecoder('utf-8', { ignoreBOM: true }),
    stderr: new TextDecoder('utf-8', { ignoreBOM: true }),
  }

  write(stream: Stream, bytes: Uint8Array): void {
    this.#append(stream, this.#decoders[stream].decode(bytes, { stream: true }))
  }

  diagnostic(diagnostic: Diagnostic): void {
    if (this.diagnostics.length < diagnosticLimit) this.diagnostics.push(diagnostic)
    else if (this.diagnostics.length === diagnosticLimit) {
      this.diagnostics.push({ level: 'note', message: 'further notes were dropped', frames: [] })
    }
  }

  finish(droppedBytes: number): OutputChunk[] {
    for (const stream of ['stdout', 'stderr'] as const) this.#append(stream, this.#decoders[stream].decode())
    if (droppedBytes > 0) this.#append('stderr', `\n[${droppedBytes} more bytes of output were dropped]\n`)
    return this.#chunks
  }

  #append(stream: Stream, text: string): void {
    const last = this.#chunks.at(-1)
    if (last?.stream === stream) last.text += text
    else if (text) this.#chunks.push({ stream, text })
  }
}
