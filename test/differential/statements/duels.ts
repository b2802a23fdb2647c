/**
 * The smallest shape of an aliasing fault: a pointer is made, its memory is reached by another way, and the
 * pointer is used. A run ends at its first finding, so a shortcut that hides a fault shows only in a program that
 * has no other before it. These few lines do that far more often than a long program.
 */
import type { Variable } from '../variables.ts'
import type { Derivation, Kind, Writer } from '../writer.ts'
import { touch, write } from './accesses.ts'
import { rawPointer } from './pointers.ts'

class Duel {
  readonly lines: string[] = []
  private readonly writer: Writer

  constructor(writer: Writer) {
    this.writer = writer
  }

  /** Gives `source` itself if nothing can be derived from it. */
  derive(source: Variable, derivation?: Derivation): Variable {
    const { writer } = this
    const { dice, variables } = writer
    const access = source.mutable && dice.chance(0.85) ? 'write' : 'read'
    const place = variables.aimedAt(source, () =>
      variables.place(access, dice.chance(0.7) ? source.type : undefined),
    )
    if (place === null) return source
    const { variable, statement } = writer.point(place, access, derivation)
    this.lines.push(statement)
    return variable
  }

  /** Some uses wait for the last round, when the function may have changed tier. */
  use(variable: Variable, kind = touch): void {
    const { writer } = this
    const statement = writer.variables.aimedAt(variable, () => kind(writer)) ?? ''
    this.lines.push(writer.dice.chance(0.1) ? `if input == 6 { ${statement} }` : statement)
  }
}

/** The first pointer and its rival are made in the given ways, or in any of the program's. */
export function duel(derivation?: Derivation, rivalDerivation?: Derivation): Kind {
  return (writer) => {
    const { dice, variables } = writer
    const chosen = variables.choose(({ mutable }) => mutable)
    if (chosen === null) return null
    const scene = new Duel(writer)
    const common = dice.chance(0.25) ? scene.derive(chosen) : chosen
    const way = rivalDerivation ? 'younger' : dice.pick(['elder', 'younger', 'younger', 'direct'])
    let rival = way === 'elder' ? scene.derive(common, rawPointer) : common
    let first = scene.derive(common, derivation)
    if (dice.chance(0.15)) first = scene.derive(first)
    const isInOrder = !writer.dares()
    if (isInOrder || dice.chance(0.3)) scene.use(first)
    if (way === 'younger') rival = scene.derive(common, rivalDerivation)
    scene.use(rival, rival.mutable && dice.chance(0.7) ? write : touch)
    if (!isInOrder) scene.use(first)
    return scene.lines.join('\n')
  }
}
