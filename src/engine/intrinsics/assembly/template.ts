/** Splits the text of a block into instructions, and those into operands. */

export interface Line {
  /** As it is written, for messages. */
  readonly text: string
  /** In lower case, as are the operands. */
  readonly mnemonic: string
  readonly operands: readonly string[]
}

/** A label is of no use without a jump, and the jump is refused. */
const LABELS = /^(\s*[\w.$]+:)+/
/** A comma that is within no brackets. */
const BETWEEN_OPERANDS = /,(?![^([]*[)\]])/

/** `lineComment` matches what begins a comment on this target, besides `//`. */
export function linesOf(template: string, lineComment: RegExp): Line[] {
  const comments = new RegExp(String.raw`/\*[^]*?\*/|(?://|${lineComment.source}).*`, 'gm')
  return template
    .replace(comments, ' ')
    .split(/[\n;]|%%/)
    .map((statement) => statement.replace(LABELS, '').trim().replace(/\s+/g, ' '))
    .filter((text) => text !== '')
    .map((text) => {
      const [mnemonic, ...rest] = text.toLowerCase().split(' ')
      const operands = rest.length === 0 ? [] : rest.join(' ').split(BETWEEN_OPERANDS)
      return { text, mnemonic, operands: operands.map((operand) => operand.trim()) }
    })
}

/** Null for anything else, such as an expression, or a number with a leading zero, which may be octal. */
export function integerOf(text: string): bigint | null {
  const [, sign, digits] = /^(-?)\s*(0x[\da-f]+|0b[01]+|0|[1-9]\d*)$/.exec(text) ?? []
  if (digits === undefined) return null
  return sign === '-' ? -BigInt(digits) : BigInt(digits)
}

/** Such as `{0:e}`. Each placeholder has a register of its own, which no name reaches. */
export function placeholderOf(text: string): { key: string; index: number; modifier?: string } | null {
  const [, index, modifier] = /^\{(\d+)(?::(\w))?\}$/.exec(text) ?? []
  return index === undefined ? null : { key: keyOfPlaceholder(Number(index)), index: Number(index), modifier }
}

export function keyOfPlaceholder(index: number): string {
  return `{${index}}`
}
