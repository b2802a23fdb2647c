/**
 * The blocks of optimised code that run only on the way to a panic, or after one. They are most of its size and
 * seldom run, so they are not emitted: the code hands its variables over, and they are interpreted. None returns.
 */
import { UNWINDING } from '../finding.ts'
import type { Block, Procedure, Register } from '../operations/procedure.ts'
import { once } from '../runtime/callables.ts'
import type { Routine } from '../threads/routine.ts'
import { registers } from '../values/registers.ts'
import type { Slot } from '../values/slots.ts'
import { Code } from './code.ts'
import { driveFrame, runFrame } from './fiber.ts'
import { Frame } from './frame.ts'
import type { Values } from './instruction.ts'

export interface ColdEntry {
  readonly block: Block
  readonly registers: readonly Register[]
}

export interface ColdBlocks {
  readonly procedure: Procedure
  readonly entries: readonly ColdEntry[]
}

export class ColdPaths {
  private readonly blocks: () => ColdBlocks
  private readonly code = once(() => new Code(this.blocks().procedure))

  /** `find` is called when a path is first taken. */
  constructor(find: () => ColdBlocks) {
    this.blocks = once(find)
  }

  /** This and `unwind` are for the direct form. */
  run(entry: number, depth: number, ...values: Values): Slot {
    return runFrame(this.frameAt(entry, depth, values))
  }

  /** Cleans up if `error` is a panic, and throws it on. */
  unwind(error: unknown, entry: number, depth: number, ...values: Values): Slot {
    if (error !== UNWINDING) throw error
    return runFrame(this.frameAt(entry, depth, values))
  }

  start(entry: number, depth: number, ...values: Values): Routine<Slot> {
    return driveFrame(this.frameAt(entry, depth, values))
  }

  startUnwinding(error: unknown, entry: number, depth: number, ...values: Values): Routine<Slot> {
    if (error !== UNWINDING) throw error
    return driveFrame(this.frameAt(entry, depth, values))
  }

  private frameAt(entry: number, depth: number, values: Values): Frame {
    const { block, registers: targets } = this.blocks().entries[entry]
    const code = this.code()
    const frame = new Frame(null, code, null, depth)
    for (let slot = 0; slot < targets.length; slot++) frame.values[targets[slot]] = values[slot]
    frame.at = code.startOf(block)
    registers.depth = depth
    return frame
  }
}
