/** The JavaScript variables of one generated function, and which of them hold each local. */
import type { LocalId } from '../../bundle/ids.ts'
import type { Code } from '../code/scope.ts'
import type { Writer } from '../code/writer.ts'
import type { FrameLayout } from './frame-layout.ts'

const LITERAL = /^(?:\d+n?|null)$/

export class Variables {
  /** Every variable that the code assigns, other than temporaries. */
  readonly declared = new Set<Code>()
  private readonly layout: FrameLayout
  private readonly out: Writer
  private readonly slots: (readonly Code[] | undefined)[]
  private readonly settled = new Set<Code>()

  constructor(layout: FrameLayout, out: Writer) {
    this.layout = layout
    this.out = out
    this.slots = new Array(layout.body.locals.length)
  }

  /**
   * The variables of a local: its slots, or for one in memory, those of a pointer to it. A local that is
   * assigned once may have literals, or the variables that it was copied from.
   */
  of(local: LocalId): readonly Code[] {
    return this.slots[local] ?? this.name(local)
  }

  declare(name: Code): Code {
    this.declared.add(name)
    return name
  }

  /** Whether a name or literal keeps its value in all the code that its one assignment leads to. */
  isSettled(code: Code): boolean {
    return this.settled.has(code) || LITERAL.test(code)
  }

  markSettled(name: Code): Code {
    this.settled.add(name)
    return name
  }

  /** A settled name for an expression. */
  settle(expression: Code): Code {
    return this.isSettled(expression) ? expression : this.copy(expression)
  }

  /** A new variable with this value. The same step may still change it, and after that it is settled. */
  copy(expression: Code): Code {
    const name = this.markSettled(this.declare(`v${this.settled.size}`))
    this.out.emit(`${name}=${expression}`)
    return name
  }

  /** Assigns a local that is assigned nowhere else. Copying what is settled takes no code. */
  define(local: LocalId, values: readonly Code[]): void {
    const own = this.of(local)
    const slots: Code[] = []
    let text = ''
    for (let slot = 0; slot < own.length; slot++) {
      const name = own[slot]
      // An enum's unused slots are left out.
      const value = values[slot] ?? '0'
      if (value !== name && this.isSettled(value)) {
        slots.push(value)
        continue
      }
      if (value !== name) text += `${text && ','}${name}=${value}`
      slots.push(this.markSettled(this.declare(name)))
    }
    if (text) this.out.emit(text)
    this.slots[local] = slots
  }

  /** After a retag, which follows a local's one assignment at once. All of `slots` must be settled. */
  rename(local: LocalId, slots: readonly Code[]): void {
    this.slots[local] = slots
  }

  private name(local: LocalId): readonly Code[] {
    const { layout } = this
    const shape = layout.shapeOf(local)
    const inMemory = layout.inMemory[local]
    const count = inMemory && shape.kind !== 'unsized' ? 2 : shape.slotCount
    const names: Code[] = []
    for (let slot = 0; slot < count; slot++) {
      names.push(`${inMemory ? 'm' : 'v'}${local}_${slot}`)
      if (!layout.isSingle[local]) this.declare(names[slot])
    }
    if (inMemory) layout.allocations.add(names[1])
    this.slots[local] = names
    return names
  }
}
