/** Writes one function: names its locals, notes its sites, and releases what it holds at its end. */

import type { LocalId, SpanId } from '../../bundle/ids.ts'
import type { Unwind } from '../../bundle/mir.ts'
import { Finding } from '../finding.ts'
import type { StepBody } from '../optimize/ir.ts'
import { endLocal, outOfFuel, preemptIfDue, raise, releaseAll } from '../program/frames.ts'
import type { Program } from '../program/program.ts'
import { nativeShadowStack } from '../shadow-stack.ts'
import { fuel } from '../steps.ts'
import { SUSPEND } from '../threads/routine.ts'
import type { Shape } from '../values/shapes.ts'
import type { FrameLayout, Protector } from './frame-layout.ts'
import type { Code } from './scope.ts'
import { Writer } from './writer.ts'

/** `direct` runs on the native stack, and `resumable` is a generator. */
export type Form = 'direct' | 'resumable'

export class FrameWriter extends Writer {
  readonly program: Program
  readonly layout: FrameLayout
  readonly body: StepBody
  readonly form: Form
  /** Every variable that the code mentions, other than temporaries. */
  readonly variables = new Set<Code>()
  /** Whether some call has been emitted that may unwind, and whether one has more to do than go on. */
  mayUnwind = false
  handlesUnwinding = false
  private readonly slotNames: Code[][] = []
  private readonly sitesBySpan = new Map<SpanId, number>()
  private readonly firstSite: number
  private storedSite = 0
  /** Of the code that is being written. */
  private span: SpanId = 0

  constructor(program: Program, layout: FrameLayout, form: Form) {
    super()
    this.program = program
    this.layout = layout
    this.body = layout.body
    this.form = form
    this.firstSite = program.sites.next
  }

  get shadow(): Code {
    return this.form === 'direct' ? this.scope.use(nativeShadowStack, 'S') : 'S'
  }

  /** A function that calls nothing has nothing to gain from the optimiser, except by being inlined. */
  get countsHeat(): boolean {
    return this.program.optimizer !== null && !this.body.optimized && this.layout.makesCalls
  }

  /** The `MirFunction` that is being translated. */
  get self(): Code {
    return this.scope.use(this.program.linker.mir(this.layout.info.id), 'self')
  }

  get fuel(): Code {
    return this.scope.use(fuel, 'fuel')
  }

  shapeOf(local: LocalId): Shape {
    return this.program.shapes.of(this.body.locals[local].type)
  }

  /** The variables of a local: its slots, or for one in memory, those of a pointer to it. */
  slotsOf(local: LocalId): Code[] {
    let names = this.slotNames[local]
    if (names === undefined) {
      const shape = this.shapeOf(local)
      const inMemory = this.layout.inMemory[local]
      const count = inMemory && shape.kind !== 'unsized' ? 2 : shape.slotCount
      names = []
      for (let slot = 0; slot < count; slot++)
        names.push(this.variable(`${inMemory ? 'm' : 'v'}${local}_${slot}`))
      if (inMemory) this.layout.allocations.add(names[1])
      this.slotNames[local] = names
    }
    return names
  }

  variable(name: Code): Code {
    this.variables.add(name)
    return name
  }

  addProtector(isList: boolean, isConditional: boolean): Protector {
    const name = this.variable(`p${this.layout.protectors.length}`)
    const protector = {
      name,
      isList,
      isConditional: isConditional || this.layout.protectsLate,
      frame: this.layout.positionOf(this.span).frame,
    }
    this.layout.protectors.push(protector)
    return protector
  }

  /** Emits what `write` does, after noting the position on the shadow stack if the code can fail. */
  at(span: SpanId, write: () => void): void {
    const code = this.capture(span, write)
    if (this.program.coverage) this.program.coverage.emitHit(this, span)
    // A fault in optimised code is placed by running the plain code again.
    if (!this.body.optimized && code.includes('$')) this.storeSite(this.siteOf(span))
    this.text += code
  }

  /** As `at`, for code that calls a function. */
  atCall(span: SpanId, location: SpanId | null, unwind: Unwind, write: () => void): void {
    const code = this.capture(span, write)
    if (this.program.coverage) this.program.coverage.emitHit(this, span)
    this.storeSite(this.addSite(span, location, unwind))
    this.text += code
    this.mayUnwind = true
    this.handlesUnwinding ||= unwind !== 'continue'
  }

  /** As `at`, for an intrinsic, which never unwinds but may ask for its caller's location. */
  atIntrinsic(span: SpanId, location: SpanId | null, write: () => void): void {
    const code = this.capture(span, write)
    if (code.includes('$')) this.storeSite(this.addSite(span, location, 'continue'))
    this.text += code
  }

  /** Control can arrive here from elsewhere, so the shadow stack may name any site. */
  forgetSite(): void {
    this.storedSite = 0
  }

  siteOf(span: SpanId): number {
    let site = this.sitesBySpan.get(span)
    if (site === undefined) {
      site = this.addSite(span, null, 'continue')
      this.sitesBySpan.set(span, site)
    }
    return site
  }

  /** Counts from the function's first site, so that the code is the same whatever was translated before it. */
  siteCode(site: number): Code {
    return `${this.scope.use(this.firstSite, 's')}+${site - this.firstSite}`
  }

  /** Jumps to the code that releases the frame, which can fail. */
  emitExit(span: SpanId): void {
    if (this.layout.holdsResources) this.storeSite(this.siteOf(span))
    this.structure('break X;')
  }

  /** Ends the frame's protectors, and then its locals. */
  emitRelease(): void {
    if (!this.layout.holdsResources) return
    for (const protector of this.layout.protectors.toReversed()) this.emitProtectorEnd(protector)
    for (const name of this.layout.allocations) this.emit(this.scope.call(endLocal, this.variable(name)))
  }

  /** Ends the protectors of the inlined frame that is being written. */
  emitLeave(): void {
    const current = this.layout.positionOf(this.span).frame
    for (const protector of this.layout.protectors.toReversed()) {
      if (protector.frame === current) this.emitProtectorEnd(protector)
    }
  }

  /** Lets another thread run if it is time, after paying for `steps`. Only then is the position needed. */
  emitPoll(steps = 0): void {
    const { scope } = this
    const then =
      this.form === 'direct'
        ? scope.call(preemptIfDue)
        : `if(${scope.call(outOfFuel)})yield ${scope.use(SUSPEND, 'SUSPEND')}`
    const left = steps > 0 ? `(${this.fuel}[0]-=${steps})` : `${this.fuel}[0]`
    this.structure(`if(${left}<0){${this.shadow}[d]=${this.siteCode(this.siteOf(this.span))};${then}}`)
    this.forgetSite()
  }

  /** As `at`, for code that has no need of its position, or notes it itself. */
  anywhere(span: SpanId, write: () => void): void {
    const code = this.capture(span, write)
    this.text += code
  }

  emitProtectorEnd({ name, isList, isConditional }: Protector): void {
    const release = this.scope.call(isList ? releaseAll : this.program.release, this.variable(name))
    this.emit(isConditional ? `if(${name})${release},${name}=null` : release)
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
    if (site !== this.storedSite) this.text += `${this.shadow}[d]=${this.siteCode(site)};`
    this.storedSite = site
  }

  private capture(span: SpanId, write: () => void): Code {
    this.span = span
    const before = this.take()
    try {
      write()
    } catch (error) {
      // What cannot be translated is an error only if a run reaches it.
      if (!(error instanceof Finding)) throw error
      this.take()
      this.emit(this.scope.call(raise, this.scope.use(error)))
    }
    const code = this.take()
    this.text = before
    this.releaseTemporaries()
    return code
  }
}
