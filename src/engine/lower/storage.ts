/** Decides which locals live in registers, and which need an allocation. */
import type { LocalId } from '../../bundle/ids.ts'
import type { Body, Place, Projection } from '../../bundle/mir.ts'
import type { Part, Shape, Shapes } from '../values/shapes.ts'
import { findOutlastingLocals } from './dropped-locals.ts'
import { type PlaceUse, visitBlock } from './visit.ts'

export interface Storage {
  /** For each local, whether it has an allocation. */
  readonly inMemory: readonly boolean[]
  /** Those that have one only in order to outlast a drop. See `dropped-locals.ts`. */
  readonly outlasting: ReadonlySet<LocalId>
}

/** The part that a field projection selects, if the value is split that far. */
export function fieldPart(shape: Shape, variant: number | null, index: number): Part | undefined {
  if (shape.kind === 'record') return shape.parts[index]
  if (shape.kind !== 'enum') return undefined
  const { tag } = shape.type
  return shape.variants[variant ?? (tag.kind === 'single' ? (tag.variant ?? 0) : 0)]?.[index]
}

/** Whether this use can be made of a local that is split into registers. */
function suitsRegisters(whole: Shape, projections: readonly Projection[], use: PlaceUse): boolean {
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
export function findStorage(shapes: Shapes, body: Body, keepsBytes: boolean): Storage {
  const { locals, parameters, blocks } = body
  if (body.irregular) return { inMemory: locals.map(() => true), outlasting: new Set() }
  const inMemory = locals.map(() => false)
  // Only a parameter can be unsized.
  const mayAllSuit = !keepsBytes && parameters.every((local) => shapes.bundle.type(locals[local].type).sized)
  const visit = ({ local, projections }: Place, use: PlaceUse): void => {
    if (inMemory[local]) return
    // These suit every type, so that of a block that never runs need not be decoded.
    const isPlain =
      projections.length === 0 ? use === 'read' || use === 'write' : projections[0].kind === 'deref'
    if (isPlain && mayAllSuit) return
    const shape = shapes.of(locals[local].type)
    const isAggregate = shape.kind === 'enum' || shape.kind === 'record'
    inMemory[local] =
      shape.kind === 'unsized' || (keepsBytes && isAggregate) || !suitsRegisters(shape, projections, use)
  }
  for (let block = 0; block < blocks.length; block++) visitBlock(blocks[block], visit)
  const outlasting = findOutlastingLocals(body, inMemory)
  for (const local of outlasting) inMemory[local] = true
  return { inMemory, outlasting }
}

/** The others live for the whole call. */
export function localsWithStorage({ blocks }: Body): Set<LocalId> {
  const found = new Set<LocalId>()
  for (const { statements } of blocks) {
    for (const statement of statements) if (statement.kind === 'storage-live') found.add(statement.local)
  }
  return found
}
