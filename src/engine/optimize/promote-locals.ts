/**
 * Turns a local that has its address taken into variables, if every pointer to it stays in sight.
 *
 * Such a local needs no checks. While only references reach it, the borrow checker has proved what the
 * aliasing models would test. A raw pointer is allowed if its whole life lies in one block, during which
 * nothing else touches the local: it then acts as a short reborrow.
 */

import type { LocalId } from '../../bundle/ids.ts'
import type { Place } from '../../bundle/mir.ts'
import type { PointerType } from '../../bundle/types.ts'
import type { Translator } from '../compile/context.ts'
import type { Step } from '../compile/ir.ts'
import { suitsVariables } from '../compile/locals.ts'
import { unretaggedCopy } from '../compile/unretagged-copies.ts'
import { isDirect } from '../compile/visit.ts'
import { addressSpan } from '../memory/placement.ts'
import { type Draft, rewritePlaces, rewriteSteps, typeOfPlace } from './draft.ts'
import { isThrough, isWhole, onlyDefinition, type Use, usesOfLocals } from './uses.ts'

/** A local that always points to one place within the candidate. */
interface KnownPointer {
  readonly target: Place
  readonly canWrite: boolean
  /** For a raw pointer: the step that made the first of its family. */
  readonly raw: Use | null
}

class Candidate {
  readonly pointers = new Map<LocalId, KnownPointer>()
  /** The steps that make, copy and retag the pointers, which are not needed once the local is promoted. */
  readonly needless: Step[] = []
  /** Each mention of the local or of a pointer to it, with the raw family that it belongs to. */
  readonly mentions: [Use, Use | null][] = []
  private readonly pass: Promotion
  private readonly local: LocalId

  constructor(pass: Promotion, local: LocalId) {
    this.pass = pass
    this.local = local
  }

  staysInSight(): boolean {
    const own: KnownPointer = { target: { local: this.local, projections: [] }, canWrite: true, raw: null }
    if (!this.pass.uses[this.local].every((use) => this.allows(use, use.place, own))) return false
    // A map visits what is added to it while it is iterated.
    for (const [local, pointer] of this.pointers) {
      if (!this.pass.uses[local].every((use) => this.allowsUseOfPointer(use, pointer))) return false
    }
    return this.rawPointersAreAlone()
  }

  get hasRawPointers(): boolean {
    return this.mentions.some(([, raw]) => raw !== null)
  }

  private allowsUseOfPointer(use: Use, pointer: KnownPointer): boolean {
    if (isThrough(use)) return this.allows(use, resolve(use.place, pointer), pointer)
    this.mentions.push([use, pointer.raw])
    if (use.how === 'write') return true
    if (use.step?.kind === 'retag') return this.needless.push(use.step) > 0
    if (use.step?.kind !== 'assign' || !isWhole(use)) return false
    const { value } = use.step
    const isCopy = value.kind === 'use' || (value.kind === 'cast' && value.cast === 'pointer')
    return isCopy && this.addPointer(use.step, pointer)
  }

  /** `place` is what the use comes to, as a place within the local. */
  private allows(use: Use, place: Place, through: KnownPointer): boolean {
    const { draft, program } = this.pass
    const shape = program.shapes.of(draft.locals[this.local].type)
    const isAddress = use.how === 'address' && isDirect(place)
    if (!suitsVariables(shape, place.projections, isAddress ? 'read' : use.how)) return false
    if (!isAddress) {
      this.mentions.push([use, through.raw])
      return through.canWrite || !isDirect(place) || use.how === 'read' || use.how === 'variant'
    }
    const step = use.step as Step & { kind: 'assign' }
    const { mutable } = program.bundle.type(typeOfPlace(draft, step.place)) as PointerType
    const isRaw = step.value.kind === 'raw-pointer' && !step.value.fake
    // A reference made from a raw pointer has a lifetime that nothing has checked.
    if (through.raw !== null && !isRaw) return false
    if (this.mayBeUnaligned(place)) return false
    if (mutable && !through.canWrite && through.raw === null) return false
    const raw = through.raw ?? (isRaw ? use : null)
    this.mentions.push([use, raw])
    return this.addPointer(step, { target: place, canWrite: through.raw ? through.canWrite : mutable, raw })
  }

  /** A field of a packed struct may be, and an access through a pointer to it must then be refused. */
  private mayBeUnaligned(place: Place): boolean {
    const { draft, program } = this.pass
    const { align } = program.bundle.type(typeOfPlace(draft, place))
    return [draft.locals[place.local], ...place.projections].some(
      ({ type }) => program.bundle.type(type).align < align,
    )
  }

  private addPointer(step: Step & { kind: 'assign' }, pointer: KnownPointer): boolean {
    const { draft, program, uses, untrusted } = this.pass
    const { local } = step.place
    const type = program.bundle.type(draft.locals[local].type)
    if (type.kind !== 'pointer' || type.pointee !== typeOfPlace(draft, pointer.target)) return false
    if (draft.inMemory[local] || untrusted.has(local) || onlyDefinition(uses[local])?.step !== step)
      return false
    this.pointers.set(local, pointer)
    this.needless.push(step)
    return true
  }

  private rawPointersAreAlone(): boolean {
    const lastUses = new Map<Use, number>()
    for (const [use, raw] of this.mentions) {
      if (raw === null) continue
      if (use.block !== raw.block || use.index < raw.index) return false
      lastUses.set(raw, Math.max(use.index, lastUses.get(raw) ?? 0))
    }
    return [...lastUses].every(([{ block, index: first }, last]) => {
      const endsLocal = block.statements
        .slice(first, last)
        .some((step) => 'local' in step && step.local === this.local)
      const isDisturbed = this.mentions.some(
        ([use, raw]) =>
          use.block === block && use.index >= first && use.index <= last && raw?.index !== first,
      )
      return !endsLocal && !isDisturbed
    })
  }
}

function resolve({ projections }: Place, { target }: KnownPointer): Place {
  return { local: target.local, projections: [...target.projections, ...projections.slice(1)] }
}

interface Promotion {
  readonly program: Translator
  readonly draft: Draft
  readonly uses: readonly Use[][]
  readonly untrusted: Set<LocalId>
}

/**
 * True if any local was promoted. A raw pointer can duplicate a reference or stretch its lifetime, so a
 * local that one reached is added to `untrusted`, and what it holds is never taken to be borrow-checked.
 */
export function promoteLocals(program: Translator, draft: Draft, untrusted: Set<LocalId>): boolean {
  const pass: Promotion = { program, draft, uses: usesOfLocals(draft), untrusted }
  const promoted = new Set<LocalId>()
  const pointers = new Map<LocalId, KnownPointer>()
  const needless = new Set<Step>()
  draft.inMemory.forEach((inMemory, local) => {
    // The addresses of outlasting locals cannot be passed over.
    const candidate = inMemory && !draft.outlasting.has(local) ? new Candidate(pass, local) : null
    if (!candidate?.staysInSight()) return
    promoted.add(local)
    if (candidate.hasRawPointers) untrusted.add(local)
    for (const [pointerLocal, pointer] of candidate.pointers) pointers.set(pointerLocal, pointer)
    for (const step of candidate.needless) needless.add(step)
  })
  if (promoted.size === 0) return false

  const resolved = (place: Place): Place => {
    const pointer = pointers.get(place.local)
    return pointer ? resolve(place, pointer) : place
  }
  keepChecksOfLoads(pass, (source) => {
    const isPointerItself = pointers.has(source.local) && isDirect(source)
    return !isPointerItself && promoted.has(resolved(source).local) && isDirect(resolved(source))
  })
  for (const local of promoted) draft.inMemory[local] = false
  rewriteSteps(draft, (step) => {
    if (needless.has(step)) return []
    if (!('local' in step) || !promoted.has(step.local)) return step
    const { size, align } = program.bundle.type(draft.locals[step.local].type)
    return step.kind === 'storage-live'
      ? { kind: 'spend', span: step.span, steps: 0, bytes: addressSpan(size, align) }
      : []
  })
  rewritePlaces(draft, resolved)
  return true
}

/** A load from a promoted local becomes a copy of variables, which checks nothing by itself. */
function keepChecksOfLoads({ program, draft }: Promotion, isPromoted: (place: Place) => boolean): void {
  for (const block of draft.blocks) {
    block.statements = block.statements.flatMap((step, index, steps) => {
      const copy = unretaggedCopy(program.bundle, draft, steps, index)
      return copy !== null && isPromoted(copy.source) ? [step, copy.check] : step
    })
  }
}
