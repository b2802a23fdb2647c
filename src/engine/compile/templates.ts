/** The code of a short leaf, written once with holes for its names, and then copied into each caller. */
import type { FunctionInfo } from '../../bundle/bundle.ts'
import type { Body } from '../../bundle/mir.ts'
import type { Type } from '../../bundle/types.ts'
import type { Code } from '../code/scope.ts'
import { emitBody } from './blocks.ts'
import type { Translator } from './context.ts'
import { FrameWriter } from './frame.ts'
import { FrameLayout } from './frame-layout.ts'
import { lent, tagKey } from './known-tags.ts'
import { isRetaggedOnEntry } from './locals.ts'
import { type FoundPlace, findPlace, writePlace } from './places.ts'
import { retagShared, sharedPointee } from './retags.ts'

type Hole =
  | { readonly kind: 'argument'; readonly slot: number }
  | { readonly kind: 'variable' | 'label' }
  | { readonly kind: 'value'; readonly value: unknown }

/** Text, or the number of a hole. */
type Piece = Code | number

/** A shared reference that the caller retags, as it may know that there is no need. */
interface SharedArgument {
  readonly slot: number
  readonly slotCount: number
  readonly pointee: Type
  readonly isPrivate: boolean
}

export interface Template {
  readonly holes: readonly Hole[]
  readonly pieces: readonly Piece[]
  readonly length: number
  /** One for each slot of the result. */
  readonly result: readonly Piece[]
  /** The result, if it is always the same small number. */
  readonly constant: number | null
  /** The steps of its entry, and those of the rest that every path through it costs. */
  readonly entrySteps: number
  readonly steps: number
  readonly sharedArguments: readonly SharedArgument[]
  /** What the result points to, if it is a shared reference that has just been retagged. */
  readonly freshResult: Type | null
}

/** The names that are the function's own: values of its scope, variables and labels. */
const OWN_NAME = /((?<![$.'\w])(?:[a-z]\w*\$\d+|[vtpa]\d\w*|[BT]\d+|X)\b)/

export function writeTemplate(
  program: Translator,
  info: FunctionInfo,
  body: Body,
  onlyReads: boolean,
): Template {
  const layout = new FrameLayout(program, info, body, onlyReads)
  const out = new FrameWriter(program, layout, 'direct')
  const { variables, knownTags } = out
  const sharedArguments: SharedArgument[] = []
  let slotCount = 0
  for (const local of body.parameters) {
    const shape = layout.shapeOf(local)
    const slot = slotCount
    const slots: Code[] = []
    while (slots.length < shape.slotCount) slots.push(variables.markSettled(`a${slotCount++}`))
    writePlace(out, findPlace(out, { local, projections: [] }), slots)
    const pointee = onlyReads && isRetaggedOnEntry(body, local) ? sharedPointee(program, shape.type) : null
    if (pointee === null || !layout.isSingle[local]) continue
    const isPrivate = layout.isPrivate[local] === true
    sharedArguments.push({ slot, slotCount: shape.slotCount, pointee, isPrivate })
    const key = tagKey(program, slots, pointee)
    knownTags.addFresh(isPrivate ? lent(key) : key)
  }

  out.costs.keepFirstPayment()
  const pointee = sharedPointee(program, layout.shapeOf(0).type)
  let returns = 0
  let isFresh = true
  emitBody(out, () => {
    returns++
    isFresh &&= pointee !== null && knownTags.isFresh(tagKey(program, variables.of(0), pointee))
  })
  const main = out.take()
  out.emitRelease()
  const isStraight = returns === 1 && main.endsWith('\nbreak X;\n', main.length) && !main.includes('{')
  const resets = layout.protectors.map(({ name, isConditional }) => (isConditional ? `${name}=null;` : ''))
  const whole = main === 'break X;\n' || isStraight ? main.slice(0, -'break X;\n'.length) : `X:{${main}}\n`
  const text = resets.join('') + whole + out.take()

  const result = variables.of(0)
  return {
    ...withHoles(text, result, out.scope.values()),
    length: text.length,
    constant: result.length === 1 && /^\d{1,2}$/.test(result[0]) ? Number(result[0]) : null,
    entrySteps: layout.costs?.entry ?? 0,
    steps: out.costs.firstPayment,
    sharedArguments,
    freshResult:
      isFresh && (layout.protectors.length === 0 || !program.model.releaseIsAccess) ? pointee : null,
  }
}

function withHoles(
  text: Code,
  result: readonly Code[],
  values: readonly unknown[],
): Pick<Template, 'holes' | 'pieces' | 'result'> {
  const holes: Hole[] = []
  const names: Code[] = []
  const holeFor = (name: Code): number => {
    const known = names.indexOf(name)
    if (known >= 0) return known
    const dollar = name.indexOf('$')
    if (dollar >= 0) holes.push({ kind: 'value', value: values[Number(name.slice(dollar + 1))] })
    else if (name[0] === 'a') holes.push({ kind: 'argument', slot: Number(name.slice(1)) })
    else holes.push({ kind: name[0] < 'a' ? 'label' : 'variable' })
    return names.push(name) - 1
  }
  // Splitting puts each name at an odd position.
  const pieces = text.split(OWN_NAME).map((piece, position) => (position % 2 ? holeFor(piece) : piece))
  return { holes, pieces, result: result.map((slot) => (OWN_NAME.test(slot) ? holeFor(slot) : slot)) }
}

/** Emits the leaf's code in place of a call, once its entry has been paid for. Gives the slots of the result. */
export function emitTemplate(
  out: FrameWriter,
  template: Template,
  args: Code[],
  destination: FoundPlace,
): Code[] {
  const { holes, pieces, result } = template
  for (const { slot, slotCount, pointee, isPrivate } of template.sharedArguments) {
    args.splice(slot, slotCount, ...retagShared(out, pointee, args.slice(slot, slot + slotCount), isPrivate))
  }
  out.costs.owe(template.steps)

  const names = new Array<Code>(holes.length)
  // A local that is assigned once cannot be an argument too, so the leaf can work in its variables.
  if (destination.kind === 'variables' && destination.single !== null) {
    result.forEach((hole, slot) => {
      if (typeof hole === 'number' && holes[hole].kind === 'variable') names[hole] ??= destination.slots[slot]
    })
  }
  holes.forEach((hole, number) => {
    if (hole.kind === 'argument') names[number] = args[hole.slot]
    else if (hole.kind === 'value') names[number] = out.scope.use(hole.value)
    else names[number] ??= hole.kind === 'label' ? out.label() : out.temporary()
  })
  let text = ''
  for (const piece of pieces) text += typeof piece === 'number' ? names[piece] : piece
  out.append(text)
  return result.map((piece) => (typeof piece === 'number' ? names[piece] : piece))
}
