/**
 * The variables of a generated program, with a coarse borrow checker. It forgets each reference that rustc
 * might refuse, so that programs compile, and guesses which raw pointers are stale, so that few are used.
 */
import type { Dice } from './dice.ts'
import { type ValueType, valueTypes } from './value-types.ts'

export interface Variable {
  readonly name: string
  /** What leads to its value, such as `(*name)`. */
  readonly path: string
  readonly type: ValueType
  /** rustc checks a `reference`. An `unchecked` one has a lifetime that came from unsafe code. */
  readonly kind: 'owner' | 'reference' | 'unchecked' | 'raw'
  readonly mutable: boolean
  parent: Variable | null
  isStale: boolean
}

export interface Place {
  readonly code: string
  readonly type: ValueType
  readonly base: Variable
}

export type Access = 'read' | 'write'

/** From the variable itself up to its owner. */
function lineage(variable: Variable | null): Variable[] {
  return variable === null ? [] : [variable, ...lineage(variable.parent)]
}

/** As `lineage`, but only as far as rustc can see. */
function checkedLineage(variable: Variable): Variable[] {
  const { kind, parent } = variable
  return kind === 'reference' && parent !== null ? [variable, ...checkedLineage(parent)] : [variable]
}

export class Variables {
  private visible: Variable[] = []
  private count = 0
  private focus: Variable | null = null
  private readonly dice: Dice
  private readonly recklessness: number

  /** `recklessness` is the chance that a choice may fall on a stale pointer. */
  constructor(dice: Dice, recklessness: number) {
    this.dice = dice
    this.recklessness = recklessness
  }

  freshName(): string {
    return `v${this.count++}`
  }

  declare(kind: Variable['kind'], type: ValueType, mutable: boolean, parent: Variable | null, path = '(*#)') {
    const name = this.freshName()
    const isStale = parent?.isStale ?? false
    const variable: Variable = { name, path: path.replace('#', name), type, kind, mutable, parent, isStale }
    this.visible.push(variable)
    return variable
  }

  /** Null if there is none. Recent variables are preferred, so that chains of borrows grow. */
  choose(wanted: (variable: Variable) => boolean): Variable | null {
    const { focus } = this
    this.focus = null
    if (focus !== null) return this.visible.includes(focus) && wanted(focus) ? focus : null
    const mayBeStale = this.dice.chance(this.recklessness)
    const found = this.visible.filter((variable) => wanted(variable) && (mayBeStale || !variable.isStale))
    const stale = found.filter(({ isStale }) => isStale)
    return this.dice.pick(stale.length > 0 ? stale : found.slice(this.dice.chance(0.5) ? -2 : 0)) ?? null
  }

  /** The first choice that `write` makes falls on `variable`, stale or not, or else on nothing. */
  aimedAt<Result>(variable: Variable, write: () => Result): Result {
    this.focus = variable
    const result = write()
    this.focus = null
    return result
  }

  /** Chooses a place, and takes it to be accessed. */
  place(access: Access, type?: ValueType, wanted = (_: Variable) => true): Place | null {
    const fits = (base: Variable) =>
      !type || base.type === type || (type === 'u32' && valueTypes[base.type].parts !== undefined)
    const canWrite = ({ mutable, kind }: Variable) =>
      mutable || (kind === 'raw' && this.dice.chance(this.recklessness))
    const base = this.choose((each) => fits(each) && wanted(each) && (access === 'read' || canWrite(each)))
    if (base === null) return null
    this.access(base, access)
    const ways = valueTypes[base.type].parts
    const isPart = ways && (type ? type !== base.type : this.dice.chance(0.4))
    return isPart
      ? { code: this.dice.pick(ways).replace('#', base.path), type: 'u32', base }
      : { code: base.path, type: base.type, base }
  }

  /** Ends the borrows that an access through `used` conflicts with. */
  access(used: Variable, access: Access): void {
    const own = lineage(used)
    const conflicts = (other: Variable): boolean => {
      const line = lineage(other)
      const apart = line.filter((each) => !own.includes(each))
      return apart.length < line.length && apart.some(({ mutable }) => mutable || access === 'write')
    }
    for (const other of this.visible.filter(conflicts)) other.isStale = true
    const isRefused = (other: Variable): boolean => {
      const line = checkedLineage(other)
      const between = line.slice(0, Math.max(0, line.indexOf(used)))
      return between.some(({ mutable }) => mutable || access === 'write')
    }
    this.visible = this.visible.filter((other) => !isRefused(other))
  }

  /** After a move, or the end of its scope. */
  remove(variable: Variable): void {
    if (variable.kind === 'owner') this.access(variable, 'write')
    this.visible = this.visible.filter((other) => !checkedLineage(other).includes(variable))
  }

  /** Runs `write` with a variable and its borrows out of reach. */
  without<Result>(variable: Variable, write: () => Result): Result {
    const related = checkedLineage(variable)
    return this.hiding((other) => checkedLineage(other).some((each) => related.includes(each)), write)
  }

  hiding<Result>(isHidden: (variable: Variable) => boolean, write: () => Result): Result {
    const hidden = this.visible.filter(isHidden)
    this.visible = this.visible.filter((other) => !hidden.includes(other))
    const result = write()
    this.visible.push(...hidden)
    return result
  }

  /** A loop repeats its accesses, and a closure makes them early, so neither may use an older reference. */
  forgetReferences(): void {
    this.visible = this.visible.filter(({ kind }) => kind !== 'reference')
  }

  scope<Result>(write: () => Result): Result {
    const outer = new Set(this.visible)
    const result = write()
    for (const variable of this.visible.filter((each) => !outer.has(each))) this.remove(variable)
    return result
  }
}
