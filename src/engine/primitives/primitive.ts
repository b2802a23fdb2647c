/** A primitive is a run-time function, with what the passes and the emitter have to know of it. */
import type { FunctionId, TypeId } from '../../bundle/ids.ts'
import type { BinaryOperator } from '../../bundle/mir.ts'
import { type Code, Scope, type Term } from '../code/scope.ts'
import type { IntFormat } from '../numeric/int-format.ts'
import type { SlotFunction } from '../values/slots.ts'

/** What a primitive may do besides giving its results. Each allows all that those before it do. */
export type Effect =
  /** Nothing: it can be computed ahead, or left out. */
  | 'none'
  /** It may end the run with a finding, but depends only on its inputs. */
  | 'may-fail'
  /** It depends on the run, or changes it, but not in any way that a tag could notice. */
  | 'inspects'
  /** It may access or free memory through the pointers that it is given. */
  | 'any'
  /** It may look at the stack and the steps, and go on. */
  | 'shows-stack'

/** Writes an expression that does what the function does. */
export type Printer = (scope: Scope, ...inputs: Term[]) => Code

/** What a primitive on integers computes. */
export interface Meaning {
  readonly operator: BinaryOperator | 'Not' | 'Cast' | 'RotateLeft' | 'RotateRight' | 'MulOverflows'
  /** Of the result, or for an operator with two operands, of the first. */
  readonly format: IntFormat
  readonly operandFormat: IntFormat
}

/** How a primitive that belongs to one type or function is made again, for kept code. */
export type Origin = readonly ['loader' | 'storer' | 'decoder', TypeId] | readonly ['intrinsic', FunctionId]

interface Traits {
  readonly print?: Printer
  readonly meaning?: Meaning
  readonly origin?: Origin
}

export class Primitive {
  readonly name: string
  readonly effect: Effect
  /** Returns the first result, and leaves the others in registers. It may be replaced, so call it as a method. */
  run: SlotFunction
  readonly meaning: Meaning | null
  readonly origin: Origin | null
  private readonly printer: Printer | null

  constructor(name: string, effect: Effect, run: SlotFunction, { print, meaning, origin }: Traits = {}) {
    this.name = name
    this.effect = effect
    this.run = run
    this.meaning = meaning ?? null
    this.origin = origin ?? null
    this.printer = print ?? null
  }

  print(scope: Scope, inputs: readonly Term[]): Code {
    if (this.printer !== null) return this.printer(scope, ...inputs)
    return this.origin === null ? scope.call(this.run, ...inputs) : this.printCall(scope, inputs)
  }

  printCall(scope: Scope, inputs: readonly Term[]): Code {
    return `${scope.use(this)}.run(${inputs.join()})`
  }
}

/** For a function that is the same in every program. `print` may write its common case inline. */
export function ruleOf(run: (...inputs: never[]) => unknown, effect: Effect, print?: Printer): Primitive {
  return new Primitive(run.name, effect, run, { print })
}

/** A primitive that is defined by its expression. The function is made of that when it is first called. */
export function formula(
  name: string,
  effect: Effect,
  inputCount: number,
  print: Printer,
  meaning?: Meaning,
): Primitive {
  const firstRun = (...inputs: never[]): unknown => {
    const scope = new Scope()
    const names = ['a', 'b', 'c', 'd'].slice(0, inputCount)
    primitive.run = scope.instantiate(`(${names})=>${print(scope, ...names)}`)
    return primitive.run(...inputs)
  }
  const primitive = new Primitive(name, effect, firstRun, { print, meaning })
  return primitive
}

/** Makes values of primitives. Lowering's values are registers. */
export interface Composer<Value> {
  constant(value: unknown): Value
  compute(primitive: Primitive, ...inputs: Value[]): Value
}
