/** Each check that trusts a window, beside the same check with the window shut. */
import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { aliasingModels } from '../../src/engine/borrows/index.ts'
import { project, read, write } from '../../src/engine/checks/access.ts'
import * as scalars from '../../src/engine/checks/scalar-access.ts'
import { Finding } from '../../src/engine/finding.ts'
import { fillBytes } from '../../src/engine/memory/data.ts'
import { type Provenance, startOf } from '../../src/engine/memory/pointer.ts'
import { defaultRunOptions } from '../../src/engine/options.ts'
import { checkAtomic } from '../../src/engine/runtime/atomic-memory.ts'
import { type Machine, machine, setMachine } from '../../src/engine/runtime/machine.ts'
import { reborrow } from '../borrows/machine.ts'
import { bareMemory } from './bare-memory.ts'

const SIZE = 24

const situation = fc.record({
  isMutable: fc.constantFrom(true, true, false),
  isObserved: fc.boolean(),
  /** A borrow is of the middle 8 bytes. */
  pointer: fc.constantFrom('root', 'shared', 'mutable', 'raw-mutable', 'cell'),
  since: fc.constantFrom('nothing', 'nothing', 'a read', 'a write', 'a free'),
  base: fc.constantFrom(-8, -1, 0, 1, 4, 8, 8, 8, 12, 16, 20, 24, 25),
  offset: fc.constantFrom(0, 0, 1, 4, 8, 16),
  size: fc.constantFrom(0, 1, 4, 8),
  align: fc.constantFrom(1, 4, 8),
})
type Situation = typeof situation extends fc.Arbitrary<infer Value> ? Value : never
type Check = (base: number, tag: Provenance, situation: Situation) => unknown

/** Gives the accesses that are observed from now on. */
function observe(): string[] {
  const seen: string[] = []
  machine.memory.observe({
    allocated() {},
    freed() {},
    read: ({ base }, address, size) => seen.push(`read ${size} at ${address - base}`),
    write: ({ base }, address, size) => seen.push(`write ${size} at ${address - base}`),
  })
  return seen
}

function begin(name: keyof typeof aliasingModels): void {
  const memory = bareMemory(aliasingModels[name])
  setMachine({ memory, options: defaultRunOptions, threads: { races: null } } as Machine)
}

function outcomeOf(name: keyof typeof aliasingModels, given: Situation, check: Check): unknown {
  begin(name)
  const { memory } = machine
  const allocation = memory.allocate(SIZE, 8, 'runtime', given.isMutable)
  const { base, root } = allocation
  try {
    const { pointer } = given
    const kind =
      pointer === 'cell' ? reborrow('shared', { freeze: false }) : pointer !== 'root' && reborrow(pointer)
    const tag = (kind && memory.model.retagger(kind)?.(base + 8, root, 8, [0, 8])) || root
    // A first use opens the window, if the retag has not.
    memory.read(base + 8, tag, 8)
    if (given.since === 'a read') memory.read(base, root, SIZE)
    if (given.since === 'a write') memory.write(base, root, SIZE)
    if (given.since === 'a free') memory.destroy(allocation)
    const seen = given.isObserved ? observe() : []
    return { result: check(base + given.base, tag, given), seen }
  } catch (error) {
    if (error instanceof Finding) return error.message
    throw error
  }
}

const checks: Record<string, Check> = {
  read: (base, tag, { offset, size, align }) => read(base, tag, offset, size, align) * Math.sign(size),
  write: (base, tag, { offset, size, align }) => write(base, tag, offset, size, align) * Math.sign(size),
  'atomic load': (base, tag, { align }) => checkAtomic(base, tag, align, 'load').id,
  'atomic write': (base, tag, { align }) => checkAtomic(base, tag, align, 'write').id,
}

describe.each(['stacked', 'tree', 'none'] as const)('with the model %s', (name) => {
  test.each(Object.keys(checks))('a window changes nothing about an access: %s', (kind) => {
    const shut: Check = (base, tag, given) => {
      Object.assign(tag, { readVersion: 0, writeVersion: 0, low: 0, high: 0 })
      return checks[kind](base, tag, given)
    }
    const property = fc.property(situation, (given) => {
      expect(outcomeOf(name, given, checks[kind])).toEqual(outcomeOf(name, given, shut))
    })
    fc.assert(property, { seed: 1, numRuns: 1000 })
  })
})

test('a projection is allowed exactly where memory finds its bytes', () => {
  const property = fc.property(situation, fc.constantFrom(1, -1), (given, sign) => {
    const by = given.offset === 0 ? 0 : sign * given.offset
    const plain: Check = (base, tag) => {
      if (by !== 0) machine.memory.locate(base, tag, by, 'offset')
      return base + by
    }
    expect(outcomeOf('none', given, (base, tag) => project(base, tag, by))).toEqual(
      outcomeOf('none', given, plain),
    )
  })
  fc.assert(property, { seed: 1, numRuns: 500 })
})

test('each combined read and write checks all the bytes of its scalar', () => {
  begin('none')
  const allocation = machine.memory.allocate(SIZE, 8, 'runtime')
  const { base, root } = allocation
  fillBytes(machine.memory, startOf(allocation), SIZE, 0)
  const seen = observe()
  const { readU8, readU32, readI32, readU64, readThinPointer, readSlicePointer } = scalars
  for (const load of [readU8, readU32, readI32, readU64, readThinPointer, readSlicePointer])
    load(base, root, 8, 8)
  for (const store of [scalars.write8, scalars.write32, scalars.write64]) store(base, root, 8, 8, 1)
  scalars.writeThinPointer(base, root, 8, 8, base, root)
  scalars.writeSlicePointer(base, root, 8, 8, base, root, 1)
  expect(seen).toEqual([
    ...[1, 4, 4, 8, 8, 16].map((size) => `read ${size} at 8`),
    ...[1, 4, 8, 8, 16].map((size) => `write ${size} at 8`),
  ])
})
