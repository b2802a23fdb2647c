/** Writes one function: notes its sites, and releases what it holds at its end. */
import type { GlobalId, LocalId, SpanId } from '../../bundle/ids.ts'
import type { Unwind } from '../../bundle/mir.ts'
import type { Code } from '../code/scope.ts'
import { Writer } from '../code/writer.ts'
import { Finding } from '../finding.ts'
import { endLocal, outOfFuel, preemptIfDue, raise, releaseAll } from '../runtime/frames.ts'
import { SUSPEND } from '../threads/routine.ts'
import { register } from '../values/registers.ts'
import type { Shape } from '../values/shapes.ts'
import type { Translator } from './context.ts'
import type { FrameLayout, Protector } from './frame-layout.ts'
import type { StepBody } from './ir.ts'
import { KnownTags } from './known-tags.ts'
import { StepAccount } from './step-account.ts'
import { Variables } from './variables.ts'

/** `direct` runs on the native stack, and `resumable` is a generator. */
export type Form = 'direct' | 'resumable'

export class FrameWriter extends Writer {
  readonly program: Translator
  readonly layout: FrameLayout
  readonly body: StepBody
  readonly form: Form
  /** Whether each step that can fail notes its position. Otherwise only calls and polls do. */
  readonly isExact: boolean
  readonly variables: Variables
  readonly costs = new StepAccount(this)
  readonly knownTags = new KnownTags()
  /** Whether some call has been emitted that may unwind, and whether one has more to do than go on. */
  mayUnwind = false
  handlesUnwinding = false
  /** Whether the code needs a place on the shadow stack. Its depth there is the variable `d`. */
  hasFrame = false
  /** Of the code that is being written. */
  span: SpanId = 0
  /** The sites of one function are numbered in a run, whatever their spans, as kept code relies on. */
  readonly firstSite: number

  private labels = 0

  constructor(program: Translator, layout: FrameLayout, form: Form) {
    super()
    this.program = program
    this.layout = layout
    this.body = layout.body
    this.form = form
    this.isExact = program.leaves === null
    this.variables = new Variables(layout, this)
    this.firstSite = program.sites.next
  }

  get countsHeat(): boolean {
    return !this.isExact && !this.body.optimized
  }

  /** The `MirFunction` that is being translated. */
  get self(): Code {
    return this.scope.use(this.program.linker.mir(this.layout.info.id), 'self')
  }

  shapeOf(local: LocalId): Shape {
    return this.layout.shapeOf(local)
  }

  /** The name by which the code knows a global that the body being written names. */
  global(id: GlobalId): Code {
    const owner = this.layout.positionOf(this.span).frame.function.id
    return this.scope.use(this.program.recipes.note({ id }, 'global', owner, id), 'g')
  }

  label(): Code {
    return `T${this.labels++}`
  }

  addProtector(isList: boolean, isConditional: boolean): Protector {
    const { layout } = this
    const protector = {
      name: this.variables.declare(`p${layout.protectors.length}`),
      isList,
      isConditional: isConditional || layout.protectsLate,
      frame: layout.positionOf(this.span).frame,
    }
    layout.protectors.push(protector)
    return protector
  }

  /** Emits what `write` does, after noting the position if the code is exact and can fail. */
  at(span: SpanId, write: () => void): void {
    if (!this.isExact) {
      this.attempt(span, write)
      return
    }
    const before = this.take()
    this.attempt(span, write)
    const code = this.take()
    this.text = before
    this.program.coverage?.emitHit(this, span)
    if (code.includes('$')) this.storeSite(this.siteOf(span))
    this.text += code
  }

  /** As `at`, for code that calls a function, which may look at the steps and the stack, and may unwind. */
  atCall(span: SpanId, location: SpanId | null, unwind: Unwind, write: () => void): void {
    this.atSite(span, location, unwind, write)
    this.knownTags.forget()
    this.mayUnwind = true
    this.handlesUnwinding ||= unwind !== 'continue'
  }

  /** As `at`, for code that needs its position whether or not it fails. */
  atSite(span: SpanId, location: SpanId | null, unwind: Unwind, write: () => void): void {
    this.costs.pay()
    this.program.coverage?.emitHit(this, span)
    this.storeSite(this.addSite(span, location, unwind))
    this.attempt(span, write)
  }

  /** Within `at`, for a step that may show the stack and go on. */
  notePosition(): void {
    if (!this.isExact) this.storeSite(this.siteOf(this.span))
  }

  siteOf(span: SpanId): number {
    return this.addSite(span, null, 'continue')
  }

  /** Counts from the function's first site, so that the code is the same whatever was translated before it. */
  siteCode(site: number): Code {
    this.hasFrame = true
    const first = this.scope.use(this.firstSite, 's')
    return site === this.firstSite ? first : `${first}+${site - this.firstSite}`
  }

  /** Jumps to the code that releases the frame, which can fail. */
  emitExit(span: SpanId): void {
    this.costs.pay()
    if (this.isExact && this.layout.holdsResources) this.storeSite(this.siteOf(span))
    this.structure('break X;')
  }

  /** Ends the frame's protectors, and then its locals. */
  emitRelease(): void {
    const { layout } = this
    if (!layout.holdsResources) return
    for (const protector of layout.protectors.toReversed()) this.emitProtectorEnd(protector)
    for (const name of layout.allocations) this.emit(this.scope.call(endLocal, this.variables.declare(name)))
  }

  /** Ends the protectors of the inlined frame that is being written. */
  emitLeave(): void {
    const current = this.layout.positionOf(this.span).frame
    for (const protector of this.layout.protectors.toReversed()) {
      if (protector.frame === current) this.emitProtectorEnd(protector)
    }
    this.knownTags.leave(current)
  }

  /** Lets another thread run if it is time. Only then is the position needed. */
  emitPoll(span: SpanId): void {
    const { scope } = this
    const then =
      this.form === 'direct'
        ? scope.call(preemptIfDue)
        : `if(${scope.call(outOfFuel)})yield ${scope.use(SUSPEND)}`
    const site = this.siteCode(this.siteOf(span))
    // The thread that runs next may begin a local, whose address comes after those that are owed here.
    this.costs.payBytes()
    this.structure(`if(${this.costs.fuelLeft()}<0){${register.sites}[d]=${site};${then}}`)

    this.knownTags.forget()
  }

  emitProtectorEnd({ name, isList, isConditional }: Protector): void {
    const release = this.scope.call(
      isList ? releaseAll : this.program.model.release,
      this.variables.declare(name),
    )
    this.emit(isConditional ? `if(${name})${release},${name}=null` : release)
    if (this.program.model.releaseIsAccess) this.knownTags.disturb()
  }

  private addSite(at: SpanId, location: SpanId | null, unwind: Unwind): number {
    const { frame, span } = this.layout.positionOf(at)
    return this.program.sites.add({
      function: frame.function,
      span,
      location: frame.function.trackCaller ? null : location,
      unwind,
      inlinedAt: frame.inlinedAt,
    })
  }

  private storeSite(site: number): void {
    this.text += `${register.sites}[d]=${this.siteCode(site)};`
  }

  private attempt(span: SpanId, write: () => void): void {
    this.span = span
    const before = this.text
    try {
      write()
    } catch (error) {
      // What cannot be translated is an error only if a run reaches it.
      if (!(error instanceof Finding)) throw error
      this.text = before
      this.emit(this.scope.call(raise, this.scope.use(error)))
    }
    this.releaseTemporaries()
  }
}
