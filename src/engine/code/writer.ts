import { type Code, literalValue, Scope, type Term } from './scope.ts'

/** Collects the statements of one generated function. */
export class Writer {
  readonly scope = new Scope()
  text: Code = ''

  emit(statement: Code): void {
    this.text += `${statement};\n`
  }

  /** Text that opens or closes a block. */
  structure(text: Code): void {
    this.text += `${text}\n`
  }
}

export function times(count: Term, stride: Term): Code {
  return literalValue(stride) === 1 ? `${count}` : `${count}*${stride}`
}
