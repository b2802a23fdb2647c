/** Random programs on one allocation, and the comparison of a model with its plain twin. */
import fc from 'fast-check'
import { expect } from 'vitest'
import { archiving } from '../../src/engine/borrows/archiving.ts'
import type { AliasingModel, CellRanges, Reborrow } from '../../src/engine/borrows/model.ts'
import { shortening } from '../../src/engine/borrows/tree/chain.ts'
import { Finding } from '../../src/engine/finding.ts'
import { type Provenance, WILDCARD } from '../../src/engine/memory/pointer.ts'
import { Random } from '../../src/engine/random.ts'
import { Machine, reborrow, type Setup } from './machine.ts'
import { Forbidden, type Reference, type ReferenceTag } from './reference.ts'

/** Pointers are numbered in the order of their making: 0 is a wildcard, and 1 is the allocation's own. */
type Step =
  | { op: 'retag'; pointer: number; offset: number; size: number; kind: Reborrow; cells: CellRanges }
  | { op: 'read' | 'write'; pointer: number; offset: number; size: number }
  | { op: 'release'; pointer: number; kind: Reborrow }
  | { op: 'expose' | 'free'; pointer: number }

export interface Shape {
  readonly size: number
  readonly steps: number
  readonly wildcards?: boolean
  /** Tags are exposed from the start, but no wildcard is used before this step. */
  readonly wildcardsFrom?: number
  /** How many of a program's forbidden steps are tried on the model. */
  readonly probes?: number
  readonly cells?: boolean
  /** The chance that a step only reborrows the newest pointer, which makes deep stacks and trees. */
  readonly deepening?: number
  /** The chance that a step covers a few bytes, which divides the allocation. */
  readonly narrowing?: number
  /** Archives as soon as there are two segments. */
  readonly archives?: boolean
  /** Tree Borrows makes chains of lines of three nodes. */
  readonly chains?: boolean
}

export interface Twins {
  readonly model: AliasingModel
  plain(setup: Setup): Reference
  readonly options?: Setup['options']
}

const mutableKinds = [
  reborrow('mutable'),
  reborrow('mutable'),
  reborrow('mutable', { protect: true }),
  reborrow('raw-mutable'),
  reborrow('raw-mutable'),
  reborrow('mutable', { twoPhase: true }),
  reborrow('mutable', { unpin: false }),
  reborrow('box'),
  reborrow('box', { protect: true }),
  reborrow('in-place'),
]
const sharedKinds = [reborrow('shared'), reborrow('shared', { protect: true }), reborrow('raw-const')]
const allKinds = [...mutableKinds, ...sharedKinds, ...sharedKinds]

class Author {
  readonly accepted: Step[] = []
  /** Steps that the twin forbids, each after so many accepted ones. */
  readonly forbidden: { after: number; step: Step }[] = []
  private readonly pointers: { tag: ReferenceTag; offset: number; size: number; writes: boolean }[]
  private readonly calls: Extract<Step, { op: 'release' }>[] = []
  private readonly random: Random
  private readonly shape: Shape
  private readonly plain: Reference
  private newest = 1

  constructor(seed: number, shape: Shape, plain: Reference) {
    this.random = new Random(seed, 'addresses')
    this.shape = shape
    this.plain = plain
    this.pointers = (['wildcard', 0] as const).map((tag) => ({
      tag,
      offset: 0,
      size: shape.size,
      writes: true,
    }))
    for (let count = 0; count < shape.steps; count++) this.attempt(this.choose())
    this.attempt({ op: 'free', pointer: this.choosePointer() })
  }

  private pick<T>(choices: readonly T[]): T {
    return choices[this.random.below(choices.length)]
  }

  private choosePointer(): number {
    const { random, pointers } = this
    const { wildcards, wildcardsFrom = 0 } = this.shape
    if (wildcards && this.accepted.length >= wildcardsFrom && random.chance(0.2)) return 0
    if (random.chance(0.1)) return 1
    const reach = random.chance(0.5) ? Math.min(4, pointers.length - 1) : pointers.length - 1
    return pointers.length - 1 - random.below(reach)
  }

  private chooseRange(pointer: number): { offset: number; size: number } {
    const { random, shape } = this
    const own = this.pointers[pointer]
    const within = own.size === 0 || random.chance(0.15) ? this.pointers[1] : own
    const isNarrow = random.chance(shape.narrowing ?? 0.2)
    if (!isNarrow && random.chance(0.7)) return { offset: within.offset, size: within.size }
    const skipped = random.below(within.size)
    const most = within.size - skipped
    return { offset: within.offset + skipped, size: 1 + random.below(isNarrow ? Math.min(2, most) : most) }
  }

  private retag(pointer: number, offset: number, size: number, plainKind: Reborrow): Step {
    if (!this.shape.cells || this.random.chance(0.6))
      return { op: 'retag', pointer, offset, size, kind: plainKind, cells: [] }
    const layouts = [[0, size], [0, 1], [1, size], [1, 2, 3, 4], []]
    const cells = this.pick(
      layouts.filter((ends) => ends.every((end, at) => end <= size && !(end <= ends[at - 1]))),
    )
    return { op: 'retag', pointer, offset, size, kind: { ...plainKind, freeze: false }, cells }
  }

  private choose(): Step {
    const { random, calls } = this
    const isDeepening = random.chance(this.shape.deepening ?? 0)
    if (calls.length > 0 && random.chance(0.2)) {
      // Calls on different threads end in any order.
      return calls.splice(random.chance(0.8) ? -1 : random.below(calls.length), 1)[0]
    }
    if (isDeepening) {
      const { offset, size } = this.pointers[this.newest]
      if (this.shape.cells && random.chance(0.2)) {
        const kind = reborrow('shared', { freeze: false })
        return { op: 'retag', pointer: this.newest, offset, size, kind, cells: [0, size] }
      }
      return this.retag(this.newest, offset, size, this.pick(mutableKinds))
    }
    const pointer = this.choosePointer()
    if (this.shape.wildcards && pointer !== 0 && random.chance(0.15)) return { op: 'expose', pointer }
    const { offset, size } = this.chooseRange(pointer)
    if (random.chance(0.5))
      return this.retag(pointer, offset, random.chance(0.05) ? 0 : size, this.pick(allKinds))
    return { op: random.chance(0.5) ? 'read' : 'write', pointer, offset, size }
  }

  private attempt(step: Step): void {
    const restore = this.plain.save()
    try {
      this.perform(step)
      this.accepted.push(step)
    } catch (error) {
      if (!(error instanceof Forbidden)) throw error
      restore()
      this.forbidden.push({ after: this.accepted.length, step })
      if (step.pointer === this.newest) this.newest = this.choosePointer() || 1
    }
  }

  private perform(step: Step): void {
    const { plain, pointers } = this
    const { tag, writes } = pointers[step.pointer]
    if (step.op === 'retag') {
      const { kind, offset, size } = step
      const made = plain.retag(kind, tag, offset, size, step.cells)
      const pointer =
        pointers.push({
          tag: made,
          offset,
          size,
          writes:
            writes && (step.cells.length > 0 || mutableKinds.some((other) => other.pointer === kind.pointer)),
        }) - 1
      if (step.pointer === this.newest && size > 0 && pointers[pointer].writes) this.newest = pointer
      if (kind.protect && made !== tag) this.calls.push({ op: 'release', pointer, kind })
    } else if (step.op === 'read' || step.op === 'write')
      plain.access(tag, step.offset, step.size, step.op === 'write')
    else if (step.op === 'free') plain.free(tag)
    else if (tag !== 'wildcard') plain[step.op](tag)
  }
}

/** The position of the first step that the model forbids, and its message. */
function run(
  model: AliasingModel,
  setup: Setup,
  steps: readonly Step[],
): { at: number; message: string } | null {
  const machine = new Machine(model, setup)
  const pointers: Provenance[] = [WILDCARD, machine.root]
  for (const [at, step] of steps.entries()) {
    const pointer = pointers[step.pointer]
    try {
      if (step.op === 'retag') {
        pointers.push(
          machine.retag(
            step.kind,
            pointer,
            step.offset,
            step.size,
            step.kind.freeze ? undefined : step.cells,
          ),
        )
      } else if (step.op === 'read' || step.op === 'write')
        machine.access(pointer, step.offset, step.size, step.op === 'write')
      else if (step.op === 'release') machine.release(step.kind, pointer)
      else machine[step.op](pointer)
    } catch (error) {
      if (!(error instanceof Finding)) throw error
      return { at, message: error.message }
    }
  }
  return null
}

const PROBES = 10

/** The model must allow exactly what its twin allows, and give one message for a fault, watched or not. */
export function compare(twins: Twins, shape: Shape, runs: number): void {
  let probed = 0
  const { leastSegments } = archiving
  const usual = { ...shortening }
  if (shape.archives) archiving.leastSegments = 2
  if (shape.chains) Object.assign(shortening, { hops: 3, keptNodes: 1 })
  try {
    forEachProgram(twins, shape, runs, ({ accepted, forbidden }, setup) => {
      const watched = { ...setup, watched: true }
      expect(run(twins.model, setup, accepted)).toBeNull()
      expect(run(twins.model, watched, accepted)).toBeNull()
      const stride = Math.ceil(forbidden.length / (shape.probes ?? PROBES))
      for (const { after, step } of forbidden.filter((_, at) => (forbidden.length - 1 - at) % stride === 0)) {
        const steps = [...accepted.slice(0, after), step]
        const finding = run(twins.model, setup, steps)
        expect(finding?.at, `the fault after ${after} steps`).toBe(after)
        expect(run(twins.model, watched, steps)).toEqual(finding)
        probed++
      }
    })
  } finally {
    archiving.leastSegments = leastSegments
    Object.assign(shortening, usual)
  }
  expect(probed).toBeGreaterThan(runs)
}

/** Writes programs by trying random steps on the plain twin. */
export function forEachProgram(
  twins: Omit<Twins, 'model'>,
  shape: Shape,
  runs: number,
  visit: (program: Author, setup: Setup) => void,
): void {
  const property = fc.property(fc.noShrink(fc.noBias(fc.nat())), fc.boolean(), (seed, local) => {
    const setup = { size: shape.size, local, options: twins.options }
    visit(new Author(seed, shape, twins.plain(setup)), setup)
  })
  fc.assert(property, { seed: 1, numRuns: runs * Number(process.env.TSMIRI_PROPERTY_SCALE ?? 1) })
}
