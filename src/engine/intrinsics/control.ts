/** Intrinsics for panics, aborts, caller locations and hints. */
import type { FunctionInfo } from '../../bundle/bundle.ts'
import type { SpanId } from '../../bundle/ids.ts'
import { aborted, UNWINDING } from '../finding.ts'
import { catchPanic } from '../foreign/panics.ts'
import { allocateBytes } from '../memory/data.ts'
import type { Address, Provenance } from '../memory/pointer.ts'
import { routineCallable } from '../runtime/callables.ts'
import { type Machine, machine } from '../runtime/machine.ts'
import type { ProgramView } from '../runtime/program.ts'
import type { Callable, Routine } from '../threads/routine.ts'
import { returnSlots, type Slot } from '../values/slots.ts'
import type { InlineIntrinsic, InlineIntrinsicTable, IntrinsicTable, Tag } from './intrinsic.ts'

/** Gives 0 if `attempt` returns. If it unwinds, `handler` gets the payload, and the result is 1. */
function* catchUnwind(
  attempt: Address,
  attemptTag: Tag,
  data: Address,
  dataTag: Tag,
  handler: Address,
  handlerTag: Tag,
): Routine<Slot> {
  const { shadow } = machine.threads.current
  const depth = shadow.depth
  const argument = { address: data, provenance: dataTag }
  try {
    yield* machine.callBack({ address: attempt, provenance: attemptTag }, ['ptr'], 'void', [argument], 'Rust')
    return 0
  } catch (error) {
    if (error !== UNWINDING) throw error
  }
  shadow.depth = depth
  const payload = catchPanic(machine)
  yield* machine.callBack(
    { address: handler, provenance: handlerTag },
    ['ptr', 'ptr'],
    'void',
    [argument, payload],
    'Rust',
  )
  return 1
}

/** Intrinsics that call back into the program. */
export const routineIntrinsics: Readonly<
  Record<string, (program: ProgramView, info: FunctionInfo) => Callable>
> = {
  catch_unwind: () => routineCallable(catchUnwind),
}

function locations(): Map<SpanId, Provenance> {
  return new Map()
}

/** The innermost call that was not made by a `#[track_caller]` function. */
function callerSpan({ program, threads }: Machine): SpanId {
  const { shadow, shadowBase } = threads.current
  let span = 0
  for (let depth = shadow.depth; depth > shadowBase; depth--) {
    for (let site = program.sites.get(shadow.sites[depth]); site !== null; site = site.inlinedAt) {
      if (site.location !== null) return site.location
      span = site.span
    }
  }
  return span
}

function newLocation({ bundle, memory, program }: Machine, spanId: SpanId): Provenance {
  const { file, line, column } = bundle.span(spanId)
  // The name has a terminator, which its length leaves out.
  const name = new TextEncoder().encode(`${bundle.file(file).path}\0`)
  const { address, provenance } = allocateBytes(memory, name, 1, false)
  const type = bundle.type(bundle.manifest.languageItems.location)
  const location = memory.allocate(type.size, type.align, 'constant', false)
  program.codecs.store(type, location.base + location.storeDelta, [
    address,
    provenance,
    name.length - 1,
    line,
    column,
  ])
  return location.root
}

function callerLocation(): Slot {
  const span = callerSpan(machine)
  const known = machine.state(locations)
  const tag = known.get(span) ?? newLocation(machine, span)
  known.set(span, tag)
  return returnSlots([tag.allocation.base, tag])
}

export const controlIntrinsics: IntrinsicTable = {
  abort: () => () => {
    throw aborted('the program aborted')
  },
  breakpoint: () => () => {
    throw aborted('the program reached a breakpoint')
  },
  caller_location: () => callerLocation,
  // Either answer is allowed, so a program must be right under both.
  is_val_statically_known: () => () => (machine.choices.whether('hint', 0.5) ? 1 : 0),
}

const identity: InlineIntrinsic = (_, [slots]) => [...slots]
const nothing: InlineIntrinsic = () => []

export const inlineControlIntrinsics: InlineIntrinsicTable = {
  black_box: identity,
  likely: identity,
  unlikely: identity,
  cold_path: nothing,
  forget: nothing,
}
