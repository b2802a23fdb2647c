/** What the kinds of statement share while one program is being written. */
import type { Dice } from './dice.ts'
import type { ValueType } from './value-types.ts'
import { type Access, type Place, type Variable, Variables } from './variables.ts'

const MOST_NESTING = 2

/** Null if the variables that it needs do not exist. */
export type Statement = string | null
export type Kind = (writer: Writer) => Statement

/** An expression that gives a pointer to a place. */
export interface Pointer {
  readonly code: string
  readonly kind: Exclude<Variable['kind'], 'owner'>
  /** What leads from the pointer, `#`, to the place, if that is not `(*#)`. */
  readonly path?: string
}

/** A way to make a pointer that allows an access. */
export type Derivation = (writer: Writer, place: Place, access: Access) => Pointer

/** What one program is made of. */
export interface Recipe {
  readonly types: readonly ValueType[]
  readonly kinds: readonly Kind[]
  readonly derivations: readonly Derivation[]
  /** The chance that a choice falls on a stale pointer, or on another likely fault. */
  readonly recklessness: number
}

export const isRaw = ({ kind }: Variable) => kind === 'raw'
export const borrowOf = ({ code }: Place, access: Access) => `&${access === 'write' ? 'mut ' : ''}${code}`

/** Null if any is. */
export const allOf = (...statements: Statement[]): Statement =>
  statements.includes(null) ? null : statements.join('\n')

export class Writer {
  readonly dice: Dice
  readonly variables: Variables
  readonly recipe: Recipe
  /** Each owner, and the nesting at which it was declared. Only there can it be moved. */
  private readonly owners = new Map<Variable, number>()
  private nesting = 0

  constructor(dice: Dice, recipe: Recipe) {
    this.dice = dice
    this.recipe = recipe
    this.variables = new Variables(dice, recipe.recklessness)
  }

  dares(): boolean {
    return this.dice.chance(this.recipe.recklessness)
  }

  /** One of `risky` if it dares, and else one of `careful`. */
  pickDaring<Item>(careful: readonly Item[], risky: readonly Item[]): Item {
    return this.dice.pick(this.dares() && this.dice.chance(0.5) ? risky : careful)
  }

  number(): string {
    return this.dice.pick(['sum', 'input', `${this.dice.below(99)}`, `(sum ^ ${this.dice.below(999)})`])
  }

  value({ type }: Pick<Place, 'type'>): string {
    return type === 'u32' ? this.number() : `<${type}>::make(${this.number()})`
  }

  /** Puts a place and a number into a piece of code from `valueTypes`. */
  fill(pattern: string, { code }: Place): string {
    return pattern.replaceAll('#', code).replace('$', this.number())
  }

  access(): Access {
    return this.dice.chance(0.65) ? 'write' : 'read'
  }

  declareOwner(type: ValueType): Variable {
    const owner = this.variables.declare('owner', type, true, null, '#')
    this.owners.set(owner, this.nesting)
    return owner
  }

  canMove(variable: Variable): boolean {
    return this.owners.get(variable) === this.nesting
  }

  /** Declares a pointer to a place that has been chosen for this access. */
  point(place: Place, access: Access, derivation = this.dice.pick(this.recipe.derivations)) {
    const { code, kind, path } = derivation(this, place, access)
    const actual = kind === 'reference' && isRaw(place.base) ? 'unchecked' : kind
    const variable = this.variables.declare(actual, place.type, access === 'write', place.base, path)
    return { variable, statement: `let mut ${variable.name} = ${code};` }
  }

  statements(least: number, most: number): string {
    return this.dice.repeat(least, most, () => this.dice.pick(this.recipe.kinds)(this) ?? '').join('\n')
  }

  get isOutermost(): boolean {
    return this.nesting === 0
  }

  /** A block, with a scope of its own. */
  nested(write = () => this.statements(1, 3)): Statement {
    if (this.nesting === MOST_NESTING) return null
    this.nesting++
    const inner = this.variables.scope(write)
    this.nesting--
    return `{\n${inner}\n}`
  }
}
