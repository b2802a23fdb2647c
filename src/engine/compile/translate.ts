/** Translates one function to JavaScript. Its clean-up blocks wait until it first unwinds. */
import type { FunctionInfo } from '../../bundle/bundle.ts'
import { emitReturn } from '../code/results.ts'
import type { Code, Written } from '../code/scope.ts'
import { once } from '../runtime/callables.ts'
import { copyUnsized } from '../runtime/frames.ts'
import { type Cleanup, unwindDirectly, unwindFrame } from '../runtime/unwinding.ts'
import { register } from '../values/registers.ts'
import { emitBody, emitCleanupBlocks } from './blocks.ts'
import type { Translator } from './context.ts'
import { type Form, FrameWriter } from './frame.ts'
import { FrameLayout } from './frame-layout.ts'
import type { StepBody } from './ir.ts'
import { localsWithStorage } from './locals.ts'
import { findPlace, readPlace, writePlace } from './places.ts'
import { emitAllocation, emitStorageLive } from './statements.ts'
import { pollsOnEntry } from './step-costs.ts'
import { extentCode } from './value-checks.ts'

/** In its scope, the source evaluates to a `SlotFunction` or a `ResumableFunction`, by its form. */
export interface WrittenFunction extends Written {
  readonly cleanup: Cleanup | null
  readonly firstSite: number
  readonly siteCount: number
  /** It may return a `TailCall` for its caller to make. */
  readonly hasTailCalls: boolean
}

export function writeFunction(
  program: Translator,
  info: FunctionInfo,
  body: StepBody,
  form: Form,
): WrittenFunction {
  const skipsProtectors = program.leaves?.of(info.id)?.onlyReads === true
  const layout = new FrameLayout(program, info, body, skipsProtectors)
  const out = new FrameWriter(program, layout, form)
  const { variables } = out

  if (layout.costs !== null) {
    out.costs.owe(layout.costs.entry)
    if (pollsOnEntry(program.bundle, info)) out.emitPoll(info.span)
  }
  const parameters = emitParameters(out)
  const loaded = layout.inMemory[0] ? resultVariables(out) : null
  emitBody(out, (tailCall) => {
    if (tailCall !== undefined) out.emit(`${variables.declare('tail')}=${tailCall}`)
    else if (loaded) out.assign(loaded, readPlace(out, findPlace(out, { local: 0, projections: [] }), loaded))
  })
  let main = `X:{${out.take()}}`
  const handler = out.handlesUnwinding || (out.mayUnwind && layout.holdsResources) ? catchClause(out) : null
  if (handler) main = `try{${main}}${handler.code}\n`
  const begin = heatCode(out) + frameCode(out)

  out.emitRelease()
  if (out.hasFrame) out.emit(`${register.depth}=d-1`)
  const hasTailCalls = variables.declared.has('tail')
  if (hasTailCalls) out.emit('if(tail)return tail')
  emitReturn(out, loaded ?? variables.of(0))
  const source = finish(out, parameters, begin + main + out.take())
  const { scope, firstSite } = out
  const siteCount = program.sites.next - firstSite
  return { scope, source, cleanup: handler?.cleanup ?? null, firstSite, siteCount, hasTailCalls }
}

function resultVariables(out: FrameWriter): Code[] {
  return Array.from({ length: out.shapeOf(0).slotCount }, (_, slot) =>
    out.variables.declare(`result_${slot}`),
  )
}

/** Counts calls. A function with no calls and no locals in memory has nothing to gain from the optimiser. */
function heatCode(out: FrameWriter): Code {
  const { program, layout, form } = out
  const mayGain = out.hasFrame || layout.allocations.size > 0 || program.leaves?.of(layout.info.id)
  if (!out.countsHeat || !mayGain) return ''
  const { self } = out
  return `if(++${self}.heat>${self}.${form}Limit)${self}.warm('${form}');\n`
}

function frameCode(out: FrameWriter): Code {
  const push = `d=++${register.depth}`
  if (out.isExact)
    return `var d;${register.sites}[${push}]=${out.siteCode(out.siteOf(out.layout.info.span))};`
  return out.hasFrame ? `var ${push};` : ''
}

/** Allocates the locals that live for the whole call, and gives the names of the parameters. */
function emitParameters(out: FrameWriter): Code[] {
  const { body, layout, variables } = out
  const hasStorage = layout.inMemory.includes(true) ? localsWithStorage(body) : null
  layout.inMemory.forEach((inMemory, local) => {
    if (!inMemory) return
    const pointer = variables.of(local)
    if (!body.optimized && !hasStorage?.has(local) && out.shapeOf(local).type.sized) {
      out.at(body.locals[local].span, () => emitStorageLive(out, local))
    } else if (body.irregular) {
      out.assign(pointer, ['0', 'null'])
    }
  })
  const parameters: Code[] = []
  for (const local of body.parameters) {
    const slots = layout.inMemory[local] ? emitStoredParameter(out, local) : variables.of(local)
    if (layout.isSingle[local]) variables.define(local, slots)
    parameters.push(...slots)
  }
  return parameters
}

function emitStoredParameter(out: FrameWriter, local: number): Code[] {
  const shape = out.shapeOf(local)
  const slots = Array.from({ length: shape.slotCount }, (_, slot) => `a${local}_${slot}`)
  out.at(out.body.locals[local].span, () => {
    if (shape.type.sized) {
      writePlace(out, findPlace(out, { local, projections: [] }), slots)
      return
    }
    const pointer = out.variables.of(local)
    const extent = extentCode(out.program, out, shape.type, slots.slice(2))
    emitAllocation(out, pointer, extent.size, extent.align)
    out.assign(pointer.slice(2), slots.slice(2))
    out.emit(out.scope.call(copyUnsized, pointer[1], slots[0], slots[1]))
  })
  return slots
}

/** Hands the variables that clean-up needs to a function that is translated only if a panic comes. */
function catchClause(out: FrameWriter): { code: Code; cleanup: Cleanup } {
  const { program, layout, form } = out
  const needed = new Set<Code>(layout.allocations)
  for (const { name } of layout.protectors) needed.add(name)
  for (const local of layout.cleanupLocals) for (const name of out.variables.of(local)) needed.add(name)
  const names = [...needed]
  // Only the form of the frame that catches is ever asked for.
  const translated = once(() => translateCleanup(program, layout, form, names) as never)
  const cleanup: Cleanup = { direct: translated, resumable: translated }
  return { code: handlerCode(out, out.scope.use(cleanup, 'cleanup'), names), cleanup }
}

function handlerCode({ form, scope }: FrameWriter, cleanup: Code, variables: readonly Code[]): Code {
  const args = ['e', cleanup, 'd', ...variables]
  const unwind =
    form === 'direct' ? scope.call(unwindDirectly, ...args) : `yield ${scope.call(unwindFrame, ...args)}`
  return `catch(e){${unwind}}`
}

/** Runs the clean-up blocks from block `b`, if that is not -1, and then releases the frame. */
function translateCleanup(
  program: Translator,
  layout: FrameLayout,
  form: Form,
  names: readonly Code[],
): unknown {
  const out = new FrameWriter(program, layout, form)
  emitCleanupBlocks(out)
  // A second panic cannot be cleaned up after: it only needs its site's verdict.
  const main = `X:if(b>=0)try{${out.take()}}${handlerCode(out, 'null', [])}\n`
  out.emitRelease()
  const parameters = ['b', 'd', ...names]
  return out.scope.instantiate(finish(out, parameters, main + out.take()))
}

function finish(out: FrameWriter, parameters: readonly Code[], code: Code): Code {
  const { declared } = out.variables
  for (const name of parameters) declared.delete(name)
  const variables = [...declared, ...out.temporaryNames()]
  const declarations = variables.length > 0 ? `var ${variables};\n` : ''
  const { info } = out.layout
  // The name tells functions apart in a profile of the engine. Kept code may bring one from another bundle.
  const source = `function${out.form === 'direct' ? '' : '*'} f${info.id}(${parameters}){${declarations}${code}}`
  out.program.onTranslated?.(info.name, source)
  return source
}
