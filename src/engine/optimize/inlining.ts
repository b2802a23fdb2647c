/** Chooses the calls to inline: those that the interpreter has seen to run, while there is room. */
import type { OperationOf } from '../operations/operation.ts'
import type { Site, Sites } from '../runtime/sites.ts'
import type { Instance } from './copy.ts'
import { Optimizable } from './optimizable.ts'
import type { Source } from './source.ts'

/** In operations. V8 is slow to compile large functions. */
const MOST_DRAFT_SIZE = 2500
const MOST_CALLEE_SIZE = 250
/** A callee that is no larger than this is inlined past the draft's limit, up to twice that. */
const TINY = 10
/** One that has been optimised to more than this gains too little from being optimised again. */
const MOST_OPTIMIZED_SIZE = 120
const MOST_DEPTH = 30
/** A call that is made less often than this, for each run of the root, is on a rare path. */
const LEAST_FREQUENCY = 0.03

/** The answer to each question of whether to inline, in order. The same answers give the same draft. */
export class Decisions {
  readonly made: boolean[] = []
  private readonly earlier: readonly boolean[] | null

  constructor(earlier: readonly boolean[] | null = null) {
    this.earlier = earlier
  }

  decide(choose: () => boolean): boolean {
    const answer = this.earlier === null ? choose() : this.earlier[this.made.length]
    this.made.push(answer)
    return answer
  }
}

export interface InliningContext {
  readonly sites: Sites
  readonly decisions: Decisions
  /** False if nothing has run yet. Every call is then taken to be made that does not lead to a panic. */
  readonly hasProfile: boolean
}

export class Inlined implements Instance {
  readonly source: Source
  readonly inlinedAt: Site | null
  private readonly context: InliningContext
  private readonly owner: Optimizable
  private readonly caller: Inlined | null
  /** The runs of this instance for each run of the root, over the runs that its calls' counts come from. */
  private readonly scale: number

  constructor(
    context: InliningContext,
    owner: Optimizable,
    scale: number,
    caller: Inlined | null,
    at: Site | null,
  ) {
    this.context = context
    this.owner = owner
    this.source = owner.source() as Source
    this.scale = scale
    this.caller = caller
    this.inlinedAt = at
  }

  inline({ detail: call, site }: OperationOf<'call'>, isCold: boolean, draftSize: number): Instance | null {
    const { callee, count } = call
    const { context } = this
    if (!(callee instanceof Optimizable)) return null
    const frequency = this.scale * count
    const isFrequent = context.hasProfile ? frequency >= LEAST_FREQUENCY : !isCold
    if (!context.decisions.decide(() => isFrequent && this.hasRoomFor(callee, draftSize))) return null
    const { function: caller, span, location } = context.sites.get(site) as Site
    const at = { function: caller, span, location, inlinedAt: this.inlinedAt, copyOf: site }
    return new Inlined(context, callee, frequency / Math.max(1, callee.calls), this, at)
  }

  private hasRoomFor(callee: Optimizable, draftSize: number): boolean {
    let depth = 0
    for (let outer: Inlined | null = this; outer !== null; outer = outer.caller) {
      if (outer.owner === callee || ++depth > MOST_DEPTH) return false
    }
    if (callee.optimizedSize > MOST_OPTIMIZED_SIZE) return false
    const size = callee.source()?.size ?? Number.POSITIVE_INFINITY
    return size <= MOST_CALLEE_SIZE && draftSize + size <= (size <= TINY ? 2 : 1) * MOST_DRAFT_SIZE
  }
}
