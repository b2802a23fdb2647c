import { type Code, Scope } from './scope.ts'

/** Collects the statements of one generated function. */
export class Writer {
  readonly scope = new Scope()
  protected text = ''
  private temporaries = 0
  private mostTemporaries = 0

  emit(statement: Code): void {
    this.text += `${statement};\n`
  }

  /** Text that opens or closes a block. */
  structure(text: Code): void {
    this.text += `${text}\n`
  }

  append(text: Code): void {
    this.text += text
  }

  temporary(): Code {
    this.mostTemporaries = Math.max(this.mostTemporaries, ++this.temporaries)
    return `t${this.temporaries - 1}`
  }

  temporariesFor(count: number): Code[] {
    const names: Code[] = []
    while (names.length < count) names.push(this.temporary())
    return names
  }

  /** Lets the next statement of MIR use the same temporaries again. */
  releaseTemporaries(): void {
    this.temporaries = 0
  }

  /** A name or literal for an expression, so that it can be repeated. */
  hold(expression: Code): Code {
    if (/^\w+$/.test(expression)) return expression
    const name = this.temporary()
    this.emit(`${name}=${expression}`)
    return name
  }

  assign(targets: readonly Code[], values: readonly Code[]): void {
    let text = ''
    for (let index = 0; index < values.length; index++) {
      if (targets[index] !== values[index]) text += `${text && ','}${targets[index]}=${values[index]}`
    }
    if (text) this.emit(text)
  }

  /** The names of all the temporaries that have been used. */
  temporaryNames(): Code[] {
    const names: Code[] = []
    while (names.length < this.mostTemporaries) names.push(`t${names.length}`)
    return names
  }

  /** Hands over what has been written, and starts afresh. */
  take(): Code {
    const { text } = this
    this.text = ''
    return text
  }
}

/** `base + offset`, with no needless addition. */
export function plus(base: Code | number, offset: Code | number): Code {
  if (offset === 0) return `${base}`
  return base === 0 ? `${offset}` : `${base}+${offset}`
}

export function times(count: Code, stride: number): Code {
  return stride === 1 ? count : `${count}*${stride}`
}
