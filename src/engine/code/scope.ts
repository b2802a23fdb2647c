import type { Int } from '../../bundle/ids.ts'
import { intLiteral } from '../numeric/int.ts'
import { registers } from '../values/registers.ts'

/** JavaScript source. No text from a bundle ever enters it: such things are passed in by `Scope.use`. */
export type Code = string

/** An integer that is known when the code is written. */
export class Literal {
  readonly value: Int

  constructor(value: Int) {
    this.value = value
  }

  toString(): Code {
    return intLiteral(this.value)
  }
}

/** An operand, which may be repeated: a name, or a literal. */
export type Term = Code | Literal

export function literalValue(term: Term): Int | undefined {
  return typeof term === 'string' ? undefined : term.value
}

/** A function expression, and the scope that it is to be evaluated in. */
export interface Written {
  readonly scope: Scope
  readonly source: Code
}

/** Takes the values of a scope, and gives the function. */
export type Factory = (...values: unknown[]) => unknown

/** Evaluates an expression that can use the constants around it. */
type Evaluator = (source: Code) => unknown

function evaluatorWith(names: readonly string[], values: readonly unknown[]): Evaluator {
  const declare = `'use strict';const[${['R', 'X', ...names]}]=values;return source=>eval(source)`
  return new Function('values', declare)([registers, registers.results, ...values])
}

const sharedNames = new Map<unknown, string>()
let evaluate = evaluatorWith([], [])

/** Puts values in a scope around all code, so that no function has to be handed them. Only once. */
export function shareValues(values: () => Iterable<readonly [name: string, value: unknown]>): void {
  if (sharedNames.size > 0) return
  const taken = new Set<string>()
  for (const [name, value] of values()) {
    if (sharedNames.has(value)) continue
    const unique = taken.has(name) ? `${name}${taken.size}` : name
    taken.add(unique)
    sharedNames.set(value, `$${unique}`)
  }
  evaluate = evaluatorWith([...sharedNames.values()], [...sharedNames.keys()])
}

/** `source` is one that `Scope.factorySource` gave, in this process or in an earlier one. */
export function evaluateFactory(source: Code): Factory {
  return evaluate(source) as Factory
}

/** The run-time values that one piece of generated code refers to. A `$` keeps their names from all others. */
export class Scope {
  private readonly names = new Map<unknown, string>()

  /** The name under which the code can use `value`, such as a run-time function or a type. */
  use(value: unknown, hint = 'k'): string {
    let name = sharedNames.get(value) ?? this.names.get(value)
    if (name === undefined) {
      name = `${hint}$${this.names.size}`
      this.names.set(value, name)
    }
    return name
  }

  /** A call of a run-time function. */
  call(target: (...args: never[]) => unknown, ...args: readonly (Term | number)[]): Code {
    return `${this.use(target)}(${args.join(',')})`
  }

  /** Those that are not shared, in the order of the factory's parameters. */
  values(): unknown[] {
    return [...this.names.keys()]
  }

  /** The parentheses make V8 compile each function at once, not parse it twice. */
  factorySource(source: Code): Code {
    return `(function(${[...this.names.values()]}){return(${source})})`
  }

  /** Evaluates a function expression. */
  instantiate<T>(source: Code): T {
    return evaluateFactory(this.factorySource(source))(...this.names.keys()) as T
  }
}
