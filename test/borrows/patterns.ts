/** Loops that real programs run, each of which a careless model makes quadratic or unbounded. */
import type { CellRanges } from '../../src/engine/memory/aliasing-model.ts'
import type { Provenance } from '../../src/engine/memory/pointer.ts'
import { SliceCells } from '../../src/engine/runtime/slice-cells.ts'
import { type Machine, reborrow } from './machine.ts'

const mutable = reborrow('mutable')
const argument = reborrow('mutable', { protect: true })
const shared = reborrow('shared')
const sharedArgument = reborrow('shared', { protect: true })
const raw = reborrow('raw-mutable')
const cell = reborrow('shared', { freeze: false })

/** Runs `count` rounds, and gives the pointer that the program still holds. */
export type Pattern = (machine: Machine, count: number) => Provenance

/** These use 16 bytes. */
export const loops: Record<string, Pattern> = {
  'calls with a mutable argument'(machine, count) {
    for (let round = 0; round < count; round++) {
      const passed = machine.retag(argument, machine.retag(mutable, machine.root, 0, 16), 0, 16)
      machine.access(machine.retag(mutable, passed, 8, 8), 8, 8, true)
      machine.release(argument, passed)
    }
    return machine.root
  },
  'calls with a shared argument'(machine, count) {
    for (let round = 0; round < count; round++) {
      const passed = machine.retag(sharedArgument, machine.retag(shared, machine.root, 0, 16), 0, 16)
      machine.access(machine.retag(shared, passed, 8, 8), 8, 8, false)
      machine.release(sharedArgument, passed)
    }
    return machine.root
  },
  'a chain of mutable reborrows'(machine, count) {
    let pointer = machine.root
    for (let round = 0; round < count; round++) {
      pointer = machine.retag(mutable, pointer, 0, 16)
      machine.access(pointer, 0, 8, true)
    }
    return pointer
  },
  'a chain through raw pointers, with dead ends'(machine, count) {
    let pointer = machine.root
    for (let round = 0; round < count; round++) {
      machine.access(machine.retag(mutable, pointer, 0, 8), 0, 8, true)
      pointer = machine.retag(raw, machine.retag(mutable, pointer, 0, 16), 0, 16)
    }
    return pointer
  },
  'a chain that is read from its base'(machine, count) {
    let pointer = machine.root
    for (let round = 0; round < count; round++) {
      pointer = machine.retag(raw, machine.retag(mutable, pointer, 0, 16), 0, 16)
      machine.access(machine.root, 0, 8, false)
    }
    return pointer
  },
  'a chain of boxes with cells, passed by value'(machine, count) {
    const passing = reborrow('box', { protect: true, freeze: false })
    let pointer = machine.root
    for (let round = 0; round < count; round++) {
      const passed = machine.retag(passing, pointer, 0, 16, [0, 8])
      machine.access(passed, 0, 8, true)
      machine.release(passing, passed)
      pointer = machine.retag(reborrow('box', { freeze: false }), passed, 0, 16, [0, 8])
    }
    return pointer
  },
  'a chain of shared arguments that are returned'(machine, count) {
    let pointer = machine.root
    for (let round = 0; round < count; round++) {
      pointer = machine.retag(sharedArgument, pointer, 0, 16)
      machine.release(sharedArgument, pointer)
    }
    return pointer
  },
}

export function writeEach(machine: Machine, count: number): void {
  for (let at = 0; at < count; at++) {
    const element = machine.retag(raw, machine.retag(mutable, machine.root, 4 * at, 4), 4 * at, 4)
    machine.access(element, 4 * at, 4, true)
  }
}

function scattered(round: number, count: number): number {
  return 4 * ((round * 7919) % count)
}

/** These use 4 bytes for each round. */
export const sweeps: Record<string, Pattern> = {
  'pushing what was read from the whole'(machine, count) {
    for (let length = 1; length < count; length++) {
      machine.access(machine.retag(shared, machine.root, 0, 4 * length), 4 * length - 4, 4, false)
      machine.access(machine.root, 4 * length, 4, true)
    }
    return machine.root
  },
  'random access after a borrow of each element'(machine, count) {
    writeEach(machine, count)
    for (let round = 0; round < count; round++) {
      machine.access(machine.retag(shared, machine.root, 0, 4 * count), scattered(round, count), 4, false)
    }
    return machine.root
  },
  'whole shared reborrows between raw writes'(machine, count) {
    for (let round = 0; round < count; round++) {
      machine.access(machine.root, scattered(round, count), 4, true)
      machine.retag(shared, machine.root, 0, 4 * count)
    }
    return machine.root
  },
  'whole mutable reborrows that write one element'(machine, count) {
    for (let round = 0; round < count; round++) {
      const passed = machine.retag(argument, machine.retag(mutable, machine.root, 0, 4 * count), 0, 4 * count)
      machine.access(passed, scattered(round, count), 4, true)
      machine.retag(shared, passed, 0, 4 * count)
      machine.release(argument, passed)
    }
    return machine.root
  },
  'two halves passed together'(machine, count) {
    const half = 2 * count
    for (let round = 0; round < count; round++) {
      const left = machine.retag(argument, machine.root, 0, half)
      const right = machine.retag(argument, machine.root, half, half)
      machine.access(left, scattered(round, count / 2), 4, true)
      machine.access(machine.retag(mutable, right, half, 4), half, 4, true)
      machine.release(argument, right)
      machine.release(argument, left)
    }
    return machine.root
  },
  'a slice of cells, each set in turn'(machine, count) {
    for (let round = 0; round < count; round++) {
      const all = machine.retag(cell, machine.root, 0, 4 * count, [0, 4 * count])
      const at = scattered(round, count)
      machine.access(machine.retag(mutable, all, at, 4), at, 4, true)
    }
    return machine.root
  },
  'a mutable slice that loses its head'(machine, count) {
    let rest = machine.root
    for (let at = 0; at < count; at++) {
      rest = machine.retag(mutable, rest, 4 * at, 4 * (count - at))
      machine.access(rest, 4 * at, 4, true)
    }
    for (let at = 0; at < count; at++) machine.access(machine.root, 4 * at, 4, false)
    return machine.root
  },
  'a deep recursion with a protected argument'(machine, count) {
    const frames = [machine.root]
    for (let depth = 0; depth < count; depth++) {
      frames.push(machine.retag(argument, frames[depth], 0, 8))
      machine.access(frames[depth + 1], 0, 4, true)
    }
    for (let depth = count; depth > 0; depth--) {
      machine.release(argument, frames[depth])
      machine.access(frames[depth - 1], 0, 4, true)
    }
    return machine.root
  },
}

/** Each item is a cell of two bytes, and two plain ones. */
function partlyCells(count: number): CellRanges {
  return new SliceCells([], 0, [0, 2], 4, 1).upTo(count)
}

const cellArgument = reborrow('shared', { freeze: false, protect: true })

/** Passes a slice to a function that uses one of its items. */
function useItem(
  machine: Machine,
  parent: Provenance,
  cells: CellRanges,
  from: number,
  to: number,
  at: number,
): Provenance {
  const passed = machine.retag(cellArgument, parent, from, to - from, cells)
  machine.access(passed, at, 2, true)
  machine.access(passed, at + 2, 2, false)
  const result = machine.retag(cell, passed, from, to - from, cells)
  machine.release(cellArgument, passed)
  return result
}

/** These use 4 bytes for each round, too. */
export const slicings: Record<string, Pattern> = {
  indexing(machine, count) {
    const cells = partlyCells(count)
    for (let round = 0; round < count; round++)
      useItem(machine, machine.root, cells, 0, 4 * count, scattered(round, count))
    return machine.root
  },
  'losing the head'(machine, count) {
    const cells = partlyCells(count)
    let rest = machine.root
    for (let at = 0; at < count; at++) rest = useItem(machine, rest, cells, 4 * at, 4 * count, 4 * at)
    return rest
  },
  pushing(machine, count) {
    const cells = partlyCells(count)
    for (let length = 1; length < count; length++) {
      useItem(machine, machine.root, cells, 0, 4 * length, scattered(length, length))
      machine.access(machine.root, 4 * length, 4, true)
    }
    return machine.root
  },
  'writing through a mutable borrow in between'(machine, count) {
    const cells = partlyCells(count)
    for (let round = 0; round < count; round++) {
      const at = scattered(round, count)
      const whole = machine.retag(mutable, machine.root, 0, 4 * count)
      machine.access(whole, at + 2, 2, true)
      useItem(machine, round % 2 === 0 ? whole : machine.root, cells, 0, 4 * count, at)
      if (round % 2 === 0) machine.retag(raw, whole, 0, 4 * count)
    }
    return machine.root
  },
}
