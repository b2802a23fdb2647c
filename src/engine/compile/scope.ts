/** JavaScript source. No text from a bundle ever enters it: such things are passed in by `Scope.use`. */
export type Code = string

/** A function expression, and the scope that it is to be evaluated in. */
export interface Written {
  readonly scope: Scope
  readonly source: Code
}

/** The run-time values that one piece of generated code refers to. */
export class Scope {
  private readonly names = new Map<unknown, string>()
  private readonly declarations: Code[] = []

  /** The name under which the code can use `value`, such as a run-time function or a type. */
  use(value: unknown, hint?: string): string {
    let name = this.names.get(value)
    if (name === undefined) {
      const readable = hint ?? (typeof value === 'function' ? value.name : '')
      name = `${/^[a-zA-Z]\w*$/.test(readable) ? readable : 'k'}$${this.names.size}`
      this.names.set(value, name)
    }
    return name
  }

  /** A call of a run-time function. */
  call(target: (...args: never[]) => unknown, ...args: readonly (Code | number)[]): Code {
    return `${this.use(target)}(${args.join(',')})`
  }

  /** A variable that keeps its value from one call of the generated function to the next. */
  persistent(): string {
    const name = `c$${this.declarations.length}`
    this.declarations.push(name)
    return name
  }

  /** In the order of the factory's parameters. */
  values(): unknown[] {
    return [...this.names.keys()]
  }

  /** A function that takes the values, and gives that of the function expression `source`. */
  factorySource(source: Code): Code {
    return `(function(${[...this.names.values()]}){${this.factoryBody(source)}})`
  }

  /** Evaluates a function expression. */
  instantiate<T>(source: Code): T {
    return new Function([...this.names.values()].join(','), this.factoryBody(source))(...this.names.keys())
  }

  /** The parentheses make V8 compile the function at once, not parse it twice. */
  private factoryBody(source: Code): Code {
    const variables = this.declarations.length > 0 ? `var ${this.declarations.join(',')};` : ''
    return `'use strict';${variables}return(${source})`
  }
}
