/** Decides which locals are JavaScript variables, and which need an allocation. */
import type { LocalId } from '../../bundle/ids.ts'
import type { Place, Projection } from '../../bundle/mir.ts'
import type { Part, Shape, Shapes } from '../values/shapes.ts'
import { findOutlastingLocals } from './dropped-locals.ts'
import type { StepBody, Storage } from './ir.ts'
import { type PlaceUse, visitBlock, visitLocalsOf } from './visit.ts'

/** The part that a field projection selects, if the value is split that far. */
export function fieldPart(shape: Shape, variant: number | null, index: number): Part | undefined {
  if (shape.kind === 'record') return shape.parts[index]
  if (shape.kind !== 'enum') return undefined
  const { tag } = shape.type
  return shape.variants[variant ?? (tag.kind === 'single' ? (tag.variant ?? 0) : 0)]?.[index]
}

/** Whether this use can be made of a local that is split into variables. */
export function suitsVariables(whole: Shape, projections: readonly Projection[], use: PlaceUse): boolean {
  let shape = whole
  let variant: number | null = null
  for (const projection of projections) {
    if (projection.kind === 'deref') return true
    if (projection.kind === 'downcast' && shape.kind === 'enum') {
      variant = projection.variant
    } else {
      const part = projection.kind === 'field' ? fieldPart(shape, variant, projection.index) : undefined
      if (part === undefined) return false
      shape = part.shape
      variant = null
    }
  }
  if (use === 'variant') return shape.kind !== 'blob'
  return use !== 'address' && use !== 'set-variant'
}

/** `keepsBytes` is for a run with validation off, where an aggregate may hold bytes that its slots could not. */
export function findStorage(shapes: Shapes, body: StepBody, keepsBytes: boolean): Storage {
  if (body.optimized) return body.optimized
  if (body.irregular) return { inMemory: body.locals.map(() => true), outlasting: new Set() }
  const inMemory = body.locals.map(() => false)
  const visit = ({ local, projections }: Place, use: PlaceUse): void => {
    if (inMemory[local]) return
    const shape = shapes.of(body.locals[local].type)
    const isAggregate = shape.kind === 'enum' || shape.kind === 'record'
    inMemory[local] =
      shape.kind === 'unsized' || (keepsBytes && isAggregate) || !suitsVariables(shape, projections, use)
  }
  for (const block of body.blocks) visitBlock(block, visit)
  const outlasting = findOutlastingLocals(body, inMemory)
  for (const local of outlasting) inMemory[local] = true
  return { inMemory, outlasting }
}

export function localsOfCleanup({ blocks }: StepBody): Set<LocalId> {
  const found = new Set<LocalId>()
  const add = (local: LocalId): void => void found.add(local)
  const visit = (place: Place): void => visitLocalsOf(place, add)
  for (const block of blocks) if (block.cleanup) visitBlock(block, visit)
  return found
}

/** Shims and custom MIR leave their parameters as they come. */
export function isRetaggedOnEntry({ blocks }: StepBody, parameter: LocalId): boolean {
  return blocks[0].statements.some(
    (step) => step.kind === 'retag' && step.retag === 'function-entry' && step.place.local === parameter,
  )
}

/** The glue that drops a future protects its argument only in one state, and not on entry. */
export function protectsLate({ blocks }: StepBody): boolean {
  return blocks.some(
    ({ statements }, id) =>
      id > 0 && statements.some((step) => step.kind === 'retag' && step.retag === 'function-entry'),
  )
}

/** The others live for the whole call. */
export function localsWithStorage({ blocks }: StepBody): Set<LocalId> {
  const found = new Set<LocalId>()
  for (const { statements } of blocks) {
    for (const statement of statements) if (statement.kind === 'storage-live') found.add(statement.local)
  }
  return found
}
