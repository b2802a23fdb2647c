/**
 * Turns a local that has its address taken into variables, if every pointer to it stays in sight.
 *
 * Invariant: such a local needs no checks. While only references reach it, the borrow checker has proved what the
 * aliasing models would test. A raw pointer is allowed if its whole life lies in one block, during which nothing
 * else touches the local: it then acts as a short reborrow. The local's address is still used up.
 */
import { addressSpan } from '../memory/placement.ts'
import { NO_REGISTERS, type Operation, operation, type Path } from '../operations/operation.ts'
import { type Block, type Local, type Register, ZERO } from '../operations/procedure.ts'
import { mayHoldReference, type Shape } from '../values/shapes.ts'
import { type Draft, isRaw, isReadOnly, type RetagOperation } from './draft.ts'

interface Candidate {
  readonly local: Local
  isLost: boolean
  /** It may be promoted once these are, since a pointer to it is stored in them. */
  readonly holders: Candidate[]
  /** A raw pointer can duplicate a reference that the local holds, or stretch its lifetime. */
  hasRawPointers: boolean
  /** The raw pointer that may be used now, which is the last thing to have touched the local. */
  raw: RawPointer | null
  variables: Register[] | null
}

interface RawPointer {
  readonly block: Block
}

/** What a register is known to be. A pointer's address says where it points, and its tag what it may do. */
interface Known {
  readonly candidate: Candidate
  readonly role: 'address' | 'tag' | 'protector'
  readonly shape: Shape
  readonly slot: number
  readonly canWrite: boolean
  readonly raw: RawPointer | null
}

/** `again` says that a further round may find more. */
export function promoteLocals(draft: Draft): 'none' | 'done' | 'again' {
  if (draft.procedure.locals.length === 0) return 'none'
  const promotion = new Promotion(draft)
  draft.forEach((each, block) => void promotion.follow(each, block))
  const { candidates } = promotion
  if (!candidates.some(({ variables, isLost, holders }) => variables && !isLost && holders.length === 0))
    return 'none'
  const mayFindMore = candidates.some(
    ({ isLost, holders }) => !isLost && holders.length > 0 && holders.every((holder) => !holder.isLost),
  )
  for (const candidate of candidates) candidate.isLost ||= candidate.holders.length > 0
  for (const block of draft.blocks) block.operations = promotion.rewrite(block.operations)
  return mayFindMore ? 'again' : 'done'
}

class Promotion {
  readonly candidates: Candidate[] = []
  private readonly draft: Draft
  private readonly known: (Known | null)[]

  constructor(draft: Draft) {
    const { locals, parameters } = draft.procedure
    this.draft = draft
    this.known = draft.table(null)
    for (const local of locals) {
      const { address, tag, shape, isOutlasting } = local
      // The addresses of outlasting locals cannot be passed over, and a parameter has begun already.
      if (isOutlasting || !shape.type.sized || parameters.includes(tag)) continue
      const candidate = {
        local,
        isLost: false,
        holders: [],
        hasRawPointers: false,
        raw: null,
        variables: null,
      }
      this.candidates.push(candidate)
      this.known[address] = { candidate, role: 'address', shape, slot: 0, canWrite: true, raw: null }
      this.known[tag] = { candidate, role: 'tag', shape, slot: 0, canWrite: true, raw: null }
    }
  }

  follow(each: Operation, block: Block): void {
    const { inputs } = each
    const first = inputs.length > 0 ? this.known[inputs[0]] : null
    let holder: Candidate | null = null
    let followed = 0
    switch (each.kind) {
      case 'begin-local':
      case 'end-local': {
        const candidate = this.known[each.detail.tag]?.candidate
        if (candidate === undefined) return
        candidate.raw = null
        candidate.variables ??= NO_REGISTERS
        return
      }
      case 'release':
        return
      case 'address-of':
      case 'project':
      case 'load':
      case 'store':
      case 'check-reference':
      case 'retag': {
        const tag = this.known[inputs[1]]
        if (first?.role !== 'address' || tag?.role !== 'tag' || first.candidate !== tag.candidate) break
        followed = 2
        if (!this.touch(tag, block) || !this.allows(each, first, tag, block)) first.candidate.isLost = true
        else if (each.kind === 'store') holder = first.candidate
        break
      }
      default:
    }
    for (let slot = followed; slot < inputs.length; slot++) {
      const candidate = this.known[inputs[slot]]?.candidate
      if (candidate === undefined) continue
      if (holder !== null && holder !== candidate) candidate.holders.push(holder)
      else candidate.isLost = true
    }
  }

  /** False if this is a use of a raw pointer that something has come between. */
  private touch({ candidate, raw }: Known, block: Block): boolean {
    if (raw !== null) return raw === candidate.raw && raw.block === block
    candidate.raw = null
    return true
  }

  private allows(each: Operation, address: Known, tag: Known, block: Block): boolean {
    switch (each.kind) {
      case 'address-of':
      case 'project': {
        const slot = slotOf(address, each.detail)
        if (slot < 0) return false
        const { candidate } = address
        this.known[each.outputs[0]] = {
          candidate,
          role: 'address',
          shape: each.detail.part,
          slot,
          canWrite: true,
          raw: null,
        }
        if (each.kind === 'address-of') this.known[each.outputs[1]] = tag
        return true
      }
      case 'load':
        return slotOf(address, each.detail) >= 0 && !each.detail.checksLiveness
      case 'store':
        return slotOf(address, each.detail) >= 0 && tag.canWrite
      case 'check-reference':
        return each.detail.pointee === address.shape.type
      default:
        return this.allowsRetag(each as RetagOperation, address, tag, block)
    }
  }

  private allowsRetag(
    { detail, outputs }: RetagOperation,
    address: Known,
    parent: Known,
    block: Block,
  ): boolean {
    const { candidate, shape, slot } = address
    const { reborrow, pointee } = detail
    const canWrite = !isReadOnly(reborrow)
    // A reference made from a raw pointer has a lifetime that nothing has checked.
    if (parent.raw !== null || reborrow.pointer === 'box') return false
    if (pointee !== shape.type || (canWrite && !parent.canWrite)) return false
    if (isRaw(reborrow)) {
      candidate.raw = { block }
      candidate.hasRawPointers = true
    }
    const { raw } = candidate
    this.known[outputs[0]] = { candidate, role: 'tag', shape, slot, canWrite, raw }
    if (outputs.length > 1)
      this.known[outputs[1]] = { candidate, role: 'protector', shape, slot, canWrite, raw }
    return true
  }

  rewrite(operations: readonly Operation[]): Operation[] {
    const rewritten: Operation[] = []
    for (let position = 0; position < operations.length; position++) {
      const each = operations[position]
      const subject =
        each.kind === 'begin-local' ? each.detail.tag : each.inputs.length > 0 ? each.inputs[0] : ZERO
      const known = this.known[subject]
      if (known === null || known.candidate.isLost) rewritten.push(each)
      else this.replace(each, known, rewritten)
    }
    return rewritten
  }

  /** What only makes, checks or ends pointers to the local is left out. */
  private replace(each: Operation, known: Known, rewritten: Operation[]): void {
    const { candidate } = known
    const { shape } = candidate.local
    if (candidate.variables === null || candidate.variables === NO_REGISTERS)
      candidate.variables = this.draft.procedure.variablesFor(shape)
    const { variables } = candidate
    if (each.kind === 'begin-local') {
      const bytes = addressSpan(shape.type.size, shape.type.align)
      rewritten.push(operation('spend', NO_REGISTERS, NO_REGISTERS, { steps: 0, bytes }))
      rewritten.push(
        operation(
          'move',
          variables,
          variables.map(() => ZERO),
          null,
        ),
      )
    } else if (each.kind === 'load') {
      const slot = slotOf(known, each.detail)
      const isRecast = candidate.hasRawPointers && mayHoldReference(each.detail.part)
      const inputs = variables.slice(slot, slot + each.outputs.length)
      rewritten.push(operation(isRecast ? 'recast' : 'move', each.outputs, inputs, null))
    } else if (each.kind === 'store') {
      const slot = slotOf(known, each.detail)
      const values = each.inputs.slice(3)
      rewritten.push(operation('move', variables.slice(slot, slot + values.length), values, null))
    }
  }
}

/** Where a path from this address leads among the local's slots; -1 if it leaves them, or takes them at another type. */
function slotOf({ shape, slot }: Known, path: Path): number {
  return shape === path.whole && path.slot >= 0 ? slot + path.slot : -1
}
