/** Holds a model to its plain twin. */
import { expect } from 'vitest'
import { archiving } from '../../src/engine/borrows/archiving.ts'
import { striping } from '../../src/engine/borrows/cell-ranges.ts'
import { journaling } from '../../src/engine/borrows/journal.ts'
import { packing } from '../../src/engine/borrows/stacked/packing.ts'
import { shortening } from '../../src/engine/borrows/tree/chain.ts'
import { Finding } from '../../src/engine/finding.ts'
import { type Provenance, WILDCARD } from '../../src/engine/memory/pointer.ts'
import { Machine, resting, type Setup } from './machine.ts'
import {
  forEachProgram,
  performPlainly,
  type Shape,
  type Shortcut,
  type Step,
  type Twins,
} from './programs.ts'
import { Forbidden, type ReferenceTag } from './reference.ts'

const PROBES = 10
/** Windows are audited in a program's first steps, and in its first bytes: the twin is slow. */
const AUDITED = { steps: 100, bytes: 8 }

/** The model must allow exactly what its twin allows, and give one message for a fault, watched or not. */
export function compare(twins: Twins, shape: Shape, runs: number): void {
  let probed = 0
  eagerly(shape.eager ?? [], () =>
    forEachProgram(twins, shape, runs, ({ accepted, forbidden }, setup) => {
      expectAllowed(twins, setup, accepted)
      const stride = Math.ceil(forbidden.length / (shape.probes ?? PROBES))
      for (const { after, step } of forbidden.filter((_, at) => (forbidden.length - 1 - at) % stride === 0)) {
        expectLastForbidden(twins, setup, [...accepted.slice(0, after), step])
        probed++
      }
    }),
  )
  expect(probed).toBeGreaterThan(runs)
}

/** For a program that is written out. Gives whether its last step is forbidden, on which the two must agree. */
export function isLastForbidden(twins: Twins, setup: Setup, steps: readonly Step[]): boolean {
  const plain = twins.plain(setup)
  const tags: ReferenceTag[] = ['wildcard', 0]
  for (const step of steps.slice(0, -1)) performPlainly(plain, tags, step)
  const isForbidden = forbids(() => performPlainly(plain, tags, steps[steps.length - 1]))
  expectAllowed(twins, setup, isForbidden ? steps.slice(0, -1) : steps)
  if (isForbidden) expectLastForbidden(twins, setup, steps)
  return isForbidden
}

const lowered: Record<Shortcut, [bounds: object, low: object][]> = {
  archives: [[archiving, { leastSegments: 2 }]],
  chains: [
    [packing, { height: 4, keptItems: 1 }],
    [shortening, { hops: 3, keptNodes: 1 }],
  ],
  journals: [[journaling, { longRange: 1, manySegments: 1 }]],
  rests: [[resting, { period: 3 }]],
  stripes: [[striping, { manyBoundaries: 1 }]],
}

export function eagerly<Result>(shortcuts: readonly Shortcut[], work: () => Result): Result {
  const changes = shortcuts.flatMap((name) =>
    lowered[name].map(([bounds, low]) => [bounds, low, { ...bounds }]),
  )
  for (const [bounds, low] of changes) Object.assign(bounds, low)
  try {
    return work()
  } finally {
    for (const [bounds, , usual] of changes) Object.assign(bounds, usual)
  }
}

function expectAllowed(twins: Twins, setup: Setup, steps: readonly Step[]): void {
  // A watched allocation has no windows and reuses no tags, so each retag takes the plain way.
  const [announced, plainly] = [false, true].map((watched) => {
    const machine = new Machine(twins.model, { ...setup, watched, isShared: true })
    const pointers = [WILDCARD, machine.root]
    for (const step of steps) perform(machine, pointers, step)
    return machine.announced.join()
  })
  expect(announced).toBe(plainly)
  auditWindows(twins, setup, steps.slice(0, AUDITED.steps))
}

function expectLastForbidden(twins: Twins, setup: Setup, steps: readonly Step[]): void {
  const finding = run(twins, setup, steps)
  expect(finding?.at).toBe(steps.length - 1)
  expect(run(twins, { ...setup, watched: true }, steps)).toEqual(finding)
}

/** The position of the first step that the model forbids, and its message. */
function run({ model }: Twins, setup: Setup, steps: readonly Step[]): { at: number; message: string } | null {
  const machine = new Machine(model, setup)
  const pointers = [WILDCARD, machine.root]
  for (const [at, step] of steps.entries()) {
    try {
      perform(machine, pointers, step)
    } catch (error) {
      if (!(error instanceof Finding)) throw error
      return { at, message: error.message }
    }
  }
  return null
}

/** After each step, each access that an open window lets pass must be allowed, and change nothing. */
function auditWindows(twins: Twins, setup: Setup, steps: readonly Step[]): void {
  const machine = new Machine(twins.model, setup)
  const plain = twins.plain(setup)
  const { allocation } = machine
  /** The state of the byte when each access was last tried. */
  const audited = new Map<string, string>()
  const pointers = [WILDCARD, machine.root]
  const tags: ReferenceTag[] = ['wildcard', 0]
  for (const [at, step] of steps.entries()) {
    perform(machine, pointers, step)
    performPlainly(plain, tags, step)
    const before: string[] = []
    for (const [number, pointer] of pointers.entries()) {
      const write = pointer.writeVersion === allocation.version
      if (!write && pointer.readVersion !== allocation.version) continue
      const end = Math.min(pointer.high - allocation.base, AUDITED.bytes)
      for (let offset = pointer.low - allocation.base; offset < end; offset++) {
        before[offset] ??= plain.describe(offset)
        const audit = `${number} ${offset} ${write}`
        if (audited.get(audit) === before[offset]) continue
        audited.set(audit, before[offset])
        const restore = plain.save()
        if (
          forbids(() => plain.access(tags[number], offset, 1, write)) ||
          plain.describe(offset) !== before[offset]
        )
          expect.fail(`after step ${at}, the window of pointer ${number} should be shut on byte ${offset}`)
        restore()
      }
    }
  }
}

function forbids(work: () => void): boolean {
  try {
    work()
    return false
  } catch (error) {
    if (error instanceof Forbidden) return true
    throw error
  }
}

function perform(machine: Machine, pointers: Provenance[], step: Step): void {
  machine.restIfDue()
  const pointer = pointers[step.pointer]
  if (step.op === 'retag') {
    const { kind, offset, size, cells } = step
    pointers.push(machine.retag(kind, pointer, offset, size, kind.freeze ? undefined : cells))
  } else if (step.op === 'read' || step.op === 'write')
    machine.access(pointer, step.offset, step.size, step.op === 'write')
  else if (step.op === 'release') machine.release(step.kind, pointer)
  else machine[step.op](pointer)
}
