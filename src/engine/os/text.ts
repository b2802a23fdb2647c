/**
 * Names and paths as strings. A byte that is not UTF-8 becomes the lone surrogate U+DC00 plus that byte, as
 * in PEP 383, so any bytes come back unchanged.
 */
const encoder = new TextEncoder()
const decoder = new TextDecoder('utf-8', { ignoreBOM: true })
const ESCAPE_BASE = 0xdc00
const escapedByte = /([\udc80-\udcff])/u

export function decodeText(bytes: Uint8Array): string {
  const whole = decoder.decode(bytes)
  if (!whole.includes('\ufffd')) return whole
  let text = ''
  for (let at = 0; at < bytes.length; ) {
    const lead = bytes[at]
    const sequence = bytes.subarray(at, at + (lead < 0xc0 ? 1 : lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4))
    const character = decoder.decode(sequence)
    const isValid = !character.includes('\ufffd') || sequence.join() === '239,191,189'
    text += isValid ? character : String.fromCharCode(ESCAPE_BASE + lead)
    at += isValid ? sequence.length : 1
  }
  return text
}

export function encodeText(text: string): Uint8Array {
  if (!escapedByte.test(text)) return encoder.encode(text)
  const parts = text.split(escapedByte)
  return Uint8Array.from(
    parts.flatMap((part, index) =>
      index % 2 ? part.charCodeAt(0) - ESCAPE_BASE : [...encoder.encode(part)],
    ),
  )
}

export function joinBytes(parts: readonly Uint8Array[]): Uint8Array {
  if (parts.length === 1) return parts[0]
  const joined = new Uint8Array(parts.reduce((size, part) => size + part.length, 0))
  let at = 0
  for (const part of parts) {
    joined.set(part, at)
    at += part.length
  }
  return joined
}
