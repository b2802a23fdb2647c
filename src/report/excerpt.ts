import type { Frame } from '../engine/outcome.ts'
import { displayWidth, sanitizeLine } from './text.ts'

/** A line of source, and which of its screen columns to underline. */
export interface Excerpt {
  text: string
  start: number
  width: number
}

/** Of a longer line, such as a generated one, only the part around the span is shown. */
const contextCharacters = 100

/** A span of several lines is underlined to the end of its first. */
export function excerptOf(frame: Frame): Excerpt | undefined {
  if (frame.source === undefined) return undefined
  const characters = [...frame.source.replace(/^\ufeff/, '').trimEnd()]
  const from = Math.min(Math.max(frame.column - 1, 0), characters.length)
  const spanEnd = frame.endLine > frame.line ? characters.length : frame.endColumn - 1
  const to = Math.min(Math.max(spanEnd, from), from + contextCharacters)
  const part = (start: number, end: number) => sanitizeLine(characters.slice(start, end).join(''))

  const first = Math.max(0, from - contextCharacters)
  const before = (first > 0 ? '...' : '') + part(first, from)
  const marked = part(from, to)
  const after = part(to, to + contextCharacters) + (characters.length > to + contextCharacters ? '...' : '')
  return {
    text: before + marked + after,
    start: displayWidth(before),
    width: Math.max(1, displayWidth(marked)),
  }
}
