/**
 * The passes that a hot function goes through. Each maps operations to operations, and has its invariant at the top
 * of its file. None changes a verdict, a count of steps, an address or a schedule, so it does not matter when a
 * function is optimised.
 */
import type { Register } from '../operations/procedure.ts'
import type { Site } from '../runtime/sites.ts'
import { dropBriefTags } from './brief-tags.ts'
import { reuseCellTags } from './cell-tags.ts'
import { copyProcedure } from './copy.ts'
import { removeMarkers, removeUnused } from './dead-code.ts'
import { deferCosts } from './defer-costs.ts'
import { Draft, type PassContext } from './draft.ts'
import { dropEmptyTags } from './empty-tags.ts'
import { foldRetags } from './fold-retags.ts'
import { dropIdleProtectors } from './idle-protectors.ts'
import { Decisions, Inlined } from './inlining.ts'
import { loopRegion } from './loop-entry.ts'
import type { Optimizable } from './optimizable.ts'
import { markPrivateReferences } from './private-references.ts'
import { promoteLocals } from './promote-locals.ts'
import { reuseSharedTags } from './shared-tags.ts'
import { Source } from './source.ts'
import { countTags, discountKeptTags } from './tag-numbers.ts'
import { trustReferences } from './trusted-references.ts'
import { reuseUniqueTags } from './unique-tags.ts'
import { markUnplaced } from './unplaced.ts'
import { splitWideIntegers } from './wide-integers.ts'

/** Each round of promotion can see through one more level of references. */
const MOST_ROUNDS = 5

/** A value in registers is known to be valid only where it is checked as it leaves memory, and no further. */
const isValidated = ({ mode }: PassContext): boolean => mode.validation === 'shallow'
const lendsTags = (program: PassContext): boolean => isValidated(program) && program.model.lendsTags
const always = (): boolean => true

/** Those that follow inlining and promotion, in order, each with the modes in which it holds. */
const passes: readonly [pass: (draft: Draft) => void, applies: (program: PassContext) => boolean][] = [
  [trustReferences, isValidated],
  [dropEmptyTags, lendsTags],
  [dropIdleProtectors, isValidated],
  [foldRetags, isValidated],
  [dropBriefTags, lendsTags],
  [reuseCellTags, lendsTags],
  [reuseSharedTags, isValidated],
  [markPrivateReferences, lendsTags],
  [reuseUniqueTags, lendsTags],
  [removeMarkers, always],
  [splitWideIntegers, always],
  [removeUnused, always],
  [deferCosts, always],
  [discountKeptTags, ({ mode }) => mode.numbersTags],
]

export interface Optimized {
  readonly draft: Draft
  /** The registers of the function's own procedure that the draft's parameters stand for. */
  readonly parameters: readonly Register[]
  readonly decisions: readonly boolean[]
  /** Its positions are numbered in a run, whatever their spans, as kept code relies on. */
  readonly firstSite: number
  readonly siteCount: number
  /** In operations. */
  readonly size: number
}

export interface Request {
  /** The block of its procedure at which a loop is entered; null for the whole function. */
  readonly loopHead: number | null
  /** How often that, or the function, has run. 0 if the counts of its calls say nothing. */
  readonly runs: number
  /** Those of an earlier optimisation that is to be repeated. */
  readonly decisions?: readonly boolean[]
}

/** `root` must have a source. */
export function optimize(program: PassContext, root: Optimizable, request: Request): Optimized {
  const { loopHead, runs } = request
  const decisions = new Decisions(request.decisions)
  const context = { sites: program.sites, decisions, hasProfile: runs > 0 }
  const instance = new Inlined(context, root, 1 / Math.max(1, runs), null, null)
  const region = loopHead === null ? null : loopRegion(instance.source, loopHead, program.windows)
  let draft = new Draft(program, copyProcedure(instance, region))
  if (program.mode.numbersTags) countTags(draft)
  for (let round = 0; round < MOST_ROUNDS && isValidated(program); round++) {
    if (draft.procedure.locals.length > 0) removeUnused(draft)
    const progress = promoteLocals(draft)
    if (progress === 'none') break
    draft = new Draft(
      program,
      copyProcedure({ source: new Source(draft.procedure), inlinedAt: null, inline: () => null }),
    )
    if (progress === 'done') break
  }
  for (const [pass, applies] of passes) if (applies(program)) pass(draft)
  const parameters = region?.parameters ?? instance.source.procedure.parameters
  const numbered = numberSites(draft)
  if (program.windows !== null) markUnplaced(draft)
  return { draft, parameters, decisions: decisions.made, ...numbered }
}

/** Optimised code notes its position only where something may look at the stack and go on. */
function numberSites(draft: Draft): Pick<Optimized, 'firstSite' | 'siteCount' | 'size'> {
  const { sites } = draft.program
  const firstSite = sites.next
  let size = 0
  draft.forEach((each) => {
    const isSeen =
      each.kind === 'call' ||
      each.kind === 'poll' ||
      (each.kind === 'apply' && each.detail.effect === 'shows-stack')
    if (each.kind !== 'jump') size++
    if (isSeen) {
      const { function: info, span, location } = sites.get(each.site) as Site
      each.site = sites.add({ function: info, span, location, inlinedAt: each.inlinedAt, copyOf: each.site })
    } else {
      each.site = 0
    }
  })
  return { firstSite, siteCount: sites.next - firstSite, size }
}
