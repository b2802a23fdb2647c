/** Drives a model through real memory as translated code does: the window first, and memory if it is shut. */
import { stackedBorrows } from '../../src/engine/borrows/stacked/index.ts'
import { rest as restStacks } from '../../src/engine/borrows/stacked/resting.ts'
import { rest as restTree } from '../../src/engine/borrows/tree/resting.ts'
import { SeededChoices } from '../../src/engine/choices.ts'
import type { AliasingModel, CellRanges, Reborrow } from '../../src/engine/memory/aliasing-model.ts'
import type { Allocation } from '../../src/engine/memory/allocation.ts'
import { Memory } from '../../src/engine/memory/memory.ts'
import type { Provenance } from '../../src/engine/memory/pointer.ts'
import { defaultRunOptions, type RunOptions } from '../../src/engine/options.ts'

export interface Setup {
  readonly size: number
  readonly local?: boolean
  readonly watched?: boolean
  /** Another thread runs, so the race detector is told of retags. */
  readonly isShared?: boolean
  readonly options?: Partial<RunOptions>
}

export function reborrow(pointer: Reborrow['pointer'], rest: Partial<Reborrow> = {}): Reborrow {
  const protect = pointer === 'in-place'
  return {
    pointer,
    twoPhase: false,
    protect,
    unpin: true,
    freeze: true,
    isPrivate: false,
    life: 'unknown',
    ...rest,
  }
}

/** Unless it is 0, the allocation is put to rest after so many steps, and again after as many. */
export const resting = { period: 0 }

/** One allocation, addressed by offset. */
export class Machine {
  readonly allocation: Allocation
  readonly root: Provenance
  readonly notes: string[] = []
  /** The accesses that the race detector has been told of. */
  readonly announced: string[] = []
  /** Stands for the running thread's stack. */
  line = 0
  private steps = 0
  private readonly model: AliasingModel
  private readonly memory: Memory

  constructor(model: AliasingModel, setup: Setup) {
    // As in a real run, a first one tells which allocation to watch.
    const watched = setup.watched
      ? new Set([new Machine(model, { ...setup, watched: false }).allocation.id])
      : null
    const options = { ...defaultRunOptions, ...setup.options }
    const captureStack = () => [this.line]
    const memory = new Memory({
      choices: new SeededChoices(0),
      target: { littleEndian: true, pointerSize: 8 },
      options,
      model,
      watched,
      captureStack,
    })
    model.begin({
      options,
      locate: (address, provenance, size) => memory.locate(address, provenance, size, 'reference'),
      findExposed: (address) => memory.addresses.findExposed(address),
      onRetag: setup.isShared
        ? ({ base }, address, size, write) => this.announced.push(`${address - base} ${size} ${write}`)
        : null,
      focus: { start: 0, end: Number.POSITIVE_INFINITY, tag: null, lacking: null },
      captureStack,
      note: (message) => this.notes.push(message),
    })
    this.model = model
    this.memory = memory
    this.allocation = memory.allocate(setup.size, 8, setup.local ? 'local' : 'runtime')
    this.root = this.allocation.root
    memory.addresses.expose(this.allocation)
    if (resting.period > 0) this.allocation.resting = ''
  }

  restIfDue(): void {
    if (resting.period > 0 && ++this.steps % resting.period === 0) this.rest()
  }

  /** As if many other allocations had been used since this one. */
  rest(): void {
    if (this.allocation.borrows === null) return
    if (this.model === stackedBorrows) restStacks(this.allocation)
    else restTree(this.allocation)
  }

  retag(kind: Reborrow, parent: Provenance, offset: number, size: number, cells?: CellRanges): Provenance {
    const retagger = this.model.retagger(kind)
    return retagger ? (retagger(this.allocation.base + offset, parent, size, cells) as Provenance) : parent
  }

  access(pointer: Provenance, offset: number, size: number, write: boolean): void {
    const address = this.allocation.base + offset
    const version = write ? pointer.writeVersion : pointer.readVersion
    if (version === pointer.allocation.version && address >= pointer.low && address + size <= pointer.high)
      return
    if (write) this.memory.write(address, pointer, size)
    else this.memory.read(address, pointer, size)
  }

  release(kind: Reborrow, pointer: Provenance): void {
    if (this.model.retagger(kind)) this.model.release(pointer)
  }

  expose(pointer: Provenance): void {
    this.memory.expose(pointer)
  }

  free(pointer: Provenance): void {
    this.memory.destroy(this.allocation, pointer)
  }
}
