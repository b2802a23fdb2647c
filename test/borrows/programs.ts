/** Random programs on one allocation. */
import fc from 'fast-check'
import type { AliasingModel, CellRanges, Reborrow } from '../../src/engine/memory/aliasing-model.ts'
import { Random } from '../../src/engine/random.ts'
import { reborrow, type Setup } from './machine.ts'
import { Forbidden, type Reference, type ReferenceTag } from './reference.ts'

/** Pointers are numbered in the order of their making: 0 is a wildcard, and 1 is the allocation's own. */
export type Step =
  | { op: 'retag'; pointer: number; offset: number; size: number; kind: Reborrow; cells: CellRanges }
  | { op: 'read' | 'write'; pointer: number; offset: number; size: number }
  | { op: 'release'; pointer: number; kind: Reborrow }
  | { op: 'expose' | 'free'; pointer: number }

export type Shortcut = 'archives' | 'chains' | 'journals' | 'rests' | 'stripes'

export interface Shape {
  readonly size: number
  readonly steps: number
  readonly wildcards?: boolean
  /** Tags are exposed from the start, but no wildcard is used before this step. */
  readonly wildcardsFrom?: number
  /** How many of a program's forbidden steps are tried on the model. */
  readonly probes?: number
  readonly cells?: boolean
  /** The chance that a step is a shared retag of a slice whose items are partly cells. */
  readonly slicing?: number
  /** The chance that a step only reborrows the newest pointer, which makes deep stacks and trees. */
  readonly deepening?: number
  /** The chance that a step covers a few bytes, which divides the allocation. */
  readonly narrowing?: number
  /** The shortcuts that begin at once, where they usually wait for a large state. */
  readonly eager?: readonly Shortcut[]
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

function repeated(item: CellRanges, stride: number): CellRanges {
  const ends = Array.from({ length: 32 }, (_, index) => item.map((end) => index * stride + end)).flat()
  return Object.assign(ends, { stride })
}

/** Those of slices go on past any pointee. The last is the first as an array has it, with no stride. */
const sliceLayouts = [repeated([0, 1], 2), repeated([0, 1], 2), repeated([1, 2], 3), [...repeated([0, 1], 2)]]

class Author {
  readonly accepted: Step[] = []
  /** Steps that the twin forbids, each after so many accepted ones. */
  readonly forbidden: { after: number; step: Step }[] = []
  private readonly tags: ReferenceTag[] = ['wildcard', 0]
  private readonly pointers: { offset: number; size: number; writes: boolean }[]
  private readonly calls: Extract<Step, { op: 'release' }>[] = []
  private readonly random: Random
  private readonly shape: Shape
  private readonly plain: Reference
  private newest = 1

  constructor(seed: number, shape: Shape, plain: Reference) {
    this.random = new Random(seed, 'addresses')
    this.shape = shape
    this.plain = plain
    this.pointers = this.tags.map(() => ({ offset: 0, size: shape.size, writes: true }))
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

  /** Most often it is in step with the slices before it, and is made from one of them. */
  private slice(): Step {
    const { random, pointers } = this
    const pointer = random.chance(0.4) ? pointers.length - 1 : this.choosePointer()
    const within = pointers[pointer].size === 0 || random.chance(0.1) ? pointers[1] : pointers[pointer]
    const cells = random.chance(0.7) ? sliceLayouts[0] : this.pick(sliceLayouts)
    const skipped = Math.min(this.pick([0, 0, 0, 2, 2, 4, 1]), within.size - 1)
    const size = Math.max(1, within.size - skipped - this.pick([0, 0, 0, 2, 1]))
    const kind = { ...this.pick(sharedKinds), freeze: false }
    return { op: 'retag', pointer, offset: within.offset + skipped, size, kind, cells }
  }

  private choose(): Step {
    const { random, calls } = this
    const isDeepening = random.chance(this.shape.deepening ?? 0)
    if (calls.length > 0 && random.chance(0.2)) {
      // Calls on different threads end in any order.
      return calls.splice(random.chance(0.8) ? -1 : random.below(calls.length), 1)[0]
    }
    if (this.shape.slicing && random.chance(this.shape.slicing)) return this.slice()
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
    const { pointers, tags } = this
    performPlainly(this.plain, tags, step)
    if (step.op !== 'retag') return
    const { kind, offset, size } = step
    const canWrite = step.cells.length > 0 || mutableKinds.some((other) => other.pointer === kind.pointer)
    const writes = canWrite && pointers[step.pointer].writes
    const pointer = pointers.push({ offset, size, writes }) - 1
    if (step.pointer === this.newest && size > 0 && writes) this.newest = pointer
    if (kind.protect && tags[pointer] !== tags[step.pointer])
      this.calls.push({ op: 'release', pointer, kind })
  }
}

/** `tags` has the twin's tag for each pointer, and gains the one that a retag makes. */
export function performPlainly(plain: Reference, tags: ReferenceTag[], step: Step): void {
  const tag = tags[step.pointer]
  if (step.op === 'retag') tags.push(plain.retag(step.kind, tag, step.offset, step.size, step.cells))
  else if (step.op === 'read' || step.op === 'write')
    plain.access(tag, step.offset, step.size, step.op === 'write')
  else if (step.op === 'free') plain.free(tag)
  else if (tag !== 'wildcard') plain[step.op](tag)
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
