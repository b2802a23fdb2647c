/** Makes the program's text safe to show, and measures it as a terminal will. */
import { eastAsianWidth } from 'get-east-asian-width'

/** Control characters but the newline, and those that reorder or break a line. */
const unsafeCharacters = /[^\P{Cc}\n]|[\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]/gu
const zeroWidth = /[\p{Mn}\p{Me}\p{Cf}]/u
const tab = '    '

/** Writes what a terminal would obey as a Rust escape. Newlines stay. */
export function sanitize(text: string): string {
  return text
    .replaceAll('\r\n', '\n')
    .replace(unsafeCharacters, (found) => (found === '\t' ? tab : `\\u{${found.charCodeAt(0).toString(16)}}`))
}

/** For a name or a path, which must not start a line of its own. */
export function sanitizeLine(text: string): string {
  return sanitize(text).replaceAll('\n', '\\n')
}

/** The columns that sanitized text takes. */
export function displayWidth(text: string): number {
  let width = 0
  for (const character of text) {
    width += zeroWidth.test(character) ? 0 : eastAsianWidth(character.codePointAt(0) ?? 0)
  }
  return width
}

/** Indents every line but the first. */
export function hang(text: string, columns: number): string {
  return text.replace(/\n(?=.)/g, `\n${' '.repeat(columns)}`)
}

export function count(amount: number, noun: string): string {
  return `${amount} ${noun}${amount === 1 ? '' : 's'}`
}

/** Joins words so that a POSIX shell reads them back unchanged. */
export function shellCommand(words: readonly string[]): string {
  const quote = (word: string) =>
    /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`
  return words.map(quote).join(' ')
}
