/** Builds one body from a function and the callees that it has been seen to use. */
import type { FunctionInfo } from '../../bundle/bundle.ts'
import type { FunctionId } from '../../bundle/ids.ts'
import type { Place } from '../../bundle/mir.ts'
import type { Translator } from '../compile/context.ts'
import type { InlinedFrame } from '../compile/ir.ts'
import type { Site } from '../runtime/sites.ts'
import type { Analysis } from './analysis.ts'
import { type CallTerminator, FrameCopy } from './copy-frame.ts'
import { assignment, type Draft, type DraftBlock, goto, typeOfPlace } from './draft.ts'

/** V8 is slow to compile large functions. */
const MOST_CALLEE_SIZE = 120
const MOST_TOTAL_SIZE = 900
const MOST_DEPTH = 12

/** `calleeAnalysis` is null for a function that is not to be inlined. */
export function inline(
  program: Translator,
  root: FunctionInfo,
  rootAnalysis: Analysis,
  calleeAnalysis: (id: FunctionId) => Analysis | null,
): Draft {
  const { bundle } = program
  const draft: Draft = {
    locals: [],
    inMemory: [],
    outlasting: new Set(),
    parameters: [],
    blocks: [],
    positions: [],
  }
  const pending = new FrameCopy(bundle, draft, { function: root, inlinedAt: null }, rootAnalysis, null).add()
  let size = rootAnalysis.size
  // The list grows as it is read, so the budget goes to the calls that are nearest.
  for (const block of pending) {
    const call = block.terminator as CallTerminator
    if (call.callee.kind !== 'direct' || call.target === null || !isFixedPlace(call.destination)) continue
    if (replaceConstantCall(program, draft, block, call)) continue
    const callee = bundle.function(call.callee.function)
    const analysis = callee.signature === call.signature ? calleeAnalysis(callee.id) : null
    if (analysis === null || analysis.size > Math.min(MOST_CALLEE_SIZE, MOST_TOTAL_SIZE - size)) continue
    const inlinedAt = siteOf(draft, call)
    const callers = functionsAround(inlinedAt)
    if (callers.length > MOST_DEPTH || callers.includes(callee)) continue
    size += analysis.size
    const copy = new FrameCopy(bundle, draft, { function: callee, inlinedAt }, analysis, call)
    pending.push(...copy.add())
    block.terminator = goto(call.span, copy.entry)
  }
  return draft
}

/** A leaf that only gives a constant is not worth copying, nor room in the budget. */
function replaceConstantCall(
  { bundle, leaves }: Translator,
  draft: Draft,
  block: DraftBlock,
  call: CallTerminator,
): boolean {
  const leaf = call.args.length === 0 ? leaves?.calledBy(call) : null
  if (!leaf?.template || leaf.pollsOnEntry || leaf.template.length > 0 || leaf.template.constant === null)
    return false
  const { span, destination } = call
  const type = typeOfPlace(draft, destination)
  if (!['int', 'bool'].includes(bundle.type(type).kind)) return false
  const { entrySteps, steps, constant } = leaf.template
  block.statements.push(
    { kind: 'spend', span, steps: entrySteps + steps, bytes: 0 },
    assignment(span, destination, { kind: 'constant', type, value: { kind: 'bits', bits: constant } }),
  )
  block.terminator = goto(span, call.target as number)
  return true
}

/** The plain translation finds a destination before the call, and inlined code after it. */
function isFixedPlace({ projections }: Place): boolean {
  return projections.every(({ kind }) => kind !== 'deref' && kind !== 'index')
}

function siteOf(draft: Draft, call: CallTerminator): Site {
  const { frame, span } = draft.positions[call.span]
  const location = frame.function.trackCaller ? null : call.location
  return { function: frame.function, span, location, unwind: 'continue', inlinedAt: frame.inlinedAt }
}

function functionsAround(frame: InlinedFrame | null): FunctionInfo[] {
  return frame === null ? [] : [frame.function, ...functionsAround(frame.inlinedAt)]
}
