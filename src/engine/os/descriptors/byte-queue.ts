import { joinBytes } from '../text.ts'

/** How much a pipe or a socket holds. It is Linux's default for a socket. */
export const CHANNEL_CAPACITY = 212992

/** The bytes that have been written to a stream, and not yet read. */
export class ByteQueue {
  size = 0
  private readonly chunks: Uint8Array[] = []

  get room(): number {
    return Math.max(0, CHANNEL_CAPACITY - this.size)
  }

  push(bytes: Uint8Array): void {
    this.chunks.push(bytes)
    this.size += bytes.length
  }

  take(most: number, keep: boolean): Uint8Array {
    const parts: Uint8Array[] = []
    let wanted = Math.min(most, this.size)
    while (wanted > 0) {
      const part = this.chunks[parts.length].subarray(0, wanted)
      parts.push(part)
      wanted -= part.length
    }
    const taken = joinBytes(parts)
    if (keep || parts.length === 0) return taken
    const last = parts.length - 1
    const rest = this.chunks[last].subarray(parts[last].length)
    this.chunks.splice(0, parts.length, ...(rest.length > 0 ? [rest] : []))
    this.size -= taken.length
    return taken
  }
}
