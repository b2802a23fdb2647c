/**
 * What emitted code calls each register. Registers that are never live at once share a variable: until V8 has
 * optimised a function, each call pays for every variable, and a generator does at each `yield`.
 */
import { type Code, Literal, type Scope, type Term } from '../code/scope.ts'
import { lastOf, type Procedure, type Register } from '../operations/procedure.ts'

export class Names {
  /** Every variable that has been given out. */
  readonly variables: Code[] = []
  private readonly procedure: Procedure
  private readonly scope: Scope
  private readonly terms: (Term | null)[]

  /** `order` has the blocks that are emitted, and `live` the variables that are live as each block begins. */
  constructor(
    procedure: Procedure,
    scope: Scope,
    order: readonly number[],
    live: readonly (readonly Register[])[],
  ) {
    this.procedure = procedure
    this.scope = scope
    this.terms = new Array<Term | null>(procedure.roles.length).fill(null)
    this.share(liveRanges(procedure, order, live))
  }

  of(register: Register): Term {
    this.terms[register] ??= this.procedure.isConstant(register)
      ? this.constant(this.procedure.initial[register])
      : this.newVariable('m')
    return this.terms[register]
  }

  all(registers: readonly Register[]): Term[] {
    const terms: Term[] = []
    for (let slot = 0; slot < registers.length; slot++) terms.push(this.of(registers[slot]))
    return terms
  }

  newVariable(prefix: string): Code {
    const name = `${prefix}${this.variables.length}`
    this.variables.push(name)
    return name
  }

  private constant(value: unknown): Term {
    if (typeof value === 'bigint' || (Number.isSafeInteger(value) && !Object.is(value, -0)))
      return new Literal(value as number | bigint)
    if (typeof value === 'number') return `(${Object.is(value, -0) ? '-0' : value})`
    return value === null || typeof value === 'boolean' ? `${value}` : this.scope.use(value)
  }

  private share({ starting, ends }: Ranges): void {
    const free: Code[] = []
    const ending = new Map<number, Code[]>()
    for (let time = 0; time < starting.length; time++) {
      const registers = starting[time]
      for (let at = 0; registers !== null && at < registers.length; at++) {
        const name = free.pop() ?? this.newVariable('v')
        this.terms[registers[at]] = name
        const end = ends[registers[at]]
        if (ending.get(end)?.push(name) === undefined) ending.set(end, [name])
      }
      const ended = ending.get(time)
      if (ended !== undefined) free.push(...ended)
    }
  }
}

/** Each variable is taken to be live from the first time that it is, to the last. Each operation takes one tick. */
interface Ranges {
  /** By time. */
  readonly starting: (Register[] | null)[]
  /** By register. */
  readonly ends: number[]
}

function liveRanges(
  procedure: Procedure,
  order: readonly number[],
  live: readonly (readonly Register[])[],
): Ranges {
  const { roles, blocks } = procedure
  const ends = new Array<number>(roles.length).fill(-1)
  const starting: (Register[] | null)[] = [null]
  const note = (registers: readonly Register[]): void => {
    const time = starting.length - 1
    for (let slot = 0; slot < registers.length; slot++) {
      const register = registers[slot]
      if (roles[register] !== 'variable') continue
      if (ends[register] < 0 && starting[time]?.push(register) === undefined) starting[time] = [register]
      ends[register] = time
    }
  }
  note(procedure.parameters)
  for (const index of order) {
    const { operations } = blocks[index]
    starting.push(null)
    note(live[index])
    for (let position = 0; position < operations.length; position++) {
      if (position > 0) starting.push(null)
      note(operations[position].inputs)
      note(operations[position].outputs)
    }
    for (const target of lastOf(blocks[index]).targets) note(live[target.index])
  }
  return { starting, ends }
}
