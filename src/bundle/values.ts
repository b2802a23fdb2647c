/**
 * Reads the values of a flat MessagePack array one by one, straight from its bytes. A general decoder would
 * build the array first, which is slow in code that has not warmed up, and would trust its lengths.
 */

/** `undefined` stands for the end of the array, and for whatever the format does not use. */
export type Value = null | boolean | number | string | Uint8Array | undefined

const utf8 = new TextDecoder('utf-8', { ignoreBOM: true })
const nil = 0xc0

export class Values {
  /** How many are left. Negative after reading past the end. */
  remaining: number
  /** How many there are in all, or -1 if the bytes are not an array. */
  readonly length: number
  private readonly bytes: Uint8Array
  private readonly end: number
  private offset: number

  constructor(bytes: Uint8Array, start: number, end: number) {
    this.bytes = bytes
    this.end = end
    this.offset = start + 1
    const marker = bytes[start]
    let length = -1
    if (marker >> 4 === 0x9) length = marker & 0xf
    else if (marker === 0xdc || marker === 0xdd) length = this.unsigned(marker === 0xdc ? 2 : 4)
    // Each value takes a byte at least.
    this.length = this.offset + length <= end ? length : -1
    this.remaining = this.length
  }

  /** Whether all the values, and exactly all the bytes, were read. */
  get isFinished(): boolean {
    return this.remaining === 0 && this.offset === this.end
  }

  /** Consumes the next value if it is null. */
  takeNull(): boolean {
    if (this.bytes[this.offset] !== nil) return false
    this.offset++
    this.remaining--
    return true
  }

  next(): Value {
    if (--this.remaining < 0) return undefined
    const marker = this.bytes[this.offset++]
    // Most values are small integers, which are their own marker.
    if (marker < 0x80) return marker
    return marker >= 0xe0 ? marker - 0x100 : this.marked(marker)
  }

  /** Skips a byte string, and returns where its content starts. -1 if the next value is something else. */
  skipBytes(): number {
    const marker = this.bytes[this.offset++]
    if (--this.remaining < 0 || !(marker >= 0xc4 && marker <= 0xc6)) return -1
    const length = this.unsigned(1 << (marker - 0xc4))
    this.offset += length
    return this.offset <= this.end ? this.offset - length : -1
  }

  get position(): number {
    return this.offset
  }

  private marked(marker: number): Value {
    if (marker === 0xc2 || marker === 0xc3) return marker === 0xc3
    if (marker >= 0xcc && marker <= 0xcf) return this.unsigned(1 << (marker - 0xcc))
    if (marker >= 0xd0 && marker <= 0xd3) return this.signed(1 << (marker - 0xd0))
    if (marker >> 5 === 0b101) return this.text(marker & 0x1f)
    if (marker >= 0xd9 && marker <= 0xdb) return this.text(this.unsigned(1 << (marker - 0xd9)))
    if (marker >= 0xc4 && marker <= 0xc6) return this.slice(this.unsigned(1 << (marker - 0xc4)))
    return marker === nil ? null : undefined
  }

  /** Big-endian. Inexact past 2^53, and NaN past the end of the bytes. */
  private unsigned(size: number, leading = 0): number {
    let value = leading
    for (let count = size; count > 0; count--) value = value * 256 + this.bytes[this.offset++]
    return value
  }

  private signed(size: number): number {
    return this.unsigned(size, this.bytes[this.offset] < 0x80 ? 0 : -1)
  }

  private slice(length: number): Uint8Array | undefined {
    this.offset += length
    return this.offset <= this.end ? this.bytes.subarray(this.offset - length, this.offset) : undefined
  }

  private text(length: number): string | undefined {
    const bytes = this.slice(length)
    return bytes && utf8.decode(bytes)
  }
}
