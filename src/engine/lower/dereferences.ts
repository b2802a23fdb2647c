/**
 * The rule that a reference or a box must be valid when it is dereferenced, whatever is then done with the place.
 * It is checked after the statement, because a fault of the access itself tells more.
 */
import type { LocalId } from '../../bundle/ids.ts'
import type { Place } from '../../bundle/mir.ts'
import type { Type } from '../../bundle/types.ts'
import { NO_REGISTERS, type ReferenceCheck } from '../operations/operation.ts'
import type { Register } from '../operations/procedure.ts'
import { isBox } from '../values/shapes.ts'
import type { ProgramBuilder } from './context.ts'

/** One in registers was validated when it got there, and can only have been freed. One in memory may have been overwritten. */
export type Home = 'registers' | 'memory'

export class Dereferences {
  private readonly out: ProgramBuilder
  private pending: { pointer: Register[]; check: ReferenceCheck }[] | null = null
  /** MIR dereferences a box through a raw pointer that it has just taken out of it. */
  private boxPointers: Map<LocalId, Home> | null = null

  constructor(out: ProgramBuilder) {
    this.out = out
  }

  beginBlock(): void {
    this.boxPointers = null
  }

  /** What a terminator has left is dropped. Drop glue may follow a box whose own drop then finds the fault. */
  beginStatement(): void {
    this.pending = null
  }

  /** Notes that `local` is given a transmute of `source`, which is a part of a local of the type `whole`. */
  noteTransmute(local: LocalId, { projections }: Place, whole: Type, home: Home): void {
    const isFirstField = (at: number) => {
      const projection = projections.at(at)
      return projection?.kind === 'field' && projection.index === 0
    }
    if (!isFirstField(-1) || !isFirstField(-2)) return
    const owner = projections.at(-3)
    if (!isBox(owner ? this.out.program.bundle.type(owner.type) : whole)) return
    this.boxPointers ??= new Map()
    this.boxPointers.set(local, home)
  }

  homeOfBox(local: LocalId): Home | undefined {
    return this.boxPointers?.get(local)
  }

  require(pointee: Type, slots: readonly Register[], aspect: 'all' | 'liveness'): void {
    const { out } = this
    if (aspect === 'liveness' && pointee.metadata === 'none' && pointee.size === 0) return
    // The statement may assign to the reference itself.
    const pointer = out.temporaries(slots.length)
    out.move(pointer, slots)
    this.pending ??= []
    this.pending.push({ pointer, check: { pointee, aspect, base: 'raw' } })
  }

  check(): void {
    if (this.pending === null) return
    for (const { pointer, check } of this.pending)
      this.out.add('check-reference', NO_REGISTERS, pointer, check)
    this.pending = null
  }
}
