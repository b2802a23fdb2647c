/** Translates one function to JavaScript. Its clean-up blocks wait until it first unwinds. */

import type { FunctionInfo } from '../../bundle/bundle.ts'
import type { LocalId } from '../../bundle/ids.ts'
import type { StepBody } from '../optimize/ir.ts'
import { once } from '../program/callables.ts'
import { copyUnsized, currentShadow, enter, enterResumable } from '../program/frames.ts'
import type { Program } from '../program/program.ts'
import { type Cleanup, unwindDirectly, unwindFrame } from '../program/unwinding.ts'

import { blockEmitter } from './blocks.ts'
import { emitControlFlow, emitDispatch } from './control-flow.ts'
import { FlowGraph } from './flow-graph.ts'
import { type Form, FrameWriter } from './frame.ts'
import { FrameLayout } from './frame-layout.ts'
import { localsWithStorage } from './locals.ts'
import { findPlace, readPlace, writePlace } from './places.ts'
import { emitReturn } from './results.ts'
import type { Code, Written } from './scope.ts'
import { emitAllocation, emitStorageLive } from './statements.ts'
import { cleanupEntries, pollsOnEntry, stepCosts } from './step-costs.ts'
import { extentCode } from './value-checks.ts'
import { visitBlock, visitLocalsOf } from './visit.ts'

/** In its scope, the source evaluates to a `SlotFunction` or a `ResumableFunction`, by its form. */
export interface WrittenFunction extends Written {
  readonly cleanup: Cleanup | null
}

export function writeFunction(
  program: Program,
  info: FunctionInfo,
  body: StepBody,
  form: Form,
): WrittenFunction {
  const layout = new FrameLayout(program, info, body)
  const out = new FrameWriter(program, layout, form)
  const { scope } = out
  const graph = new FlowGraph(body.blocks, [0])

  const costs = body.optimized ? null : stepCosts(body, graph)
  // The first position of an optimised body is its own header.
  const header = body.optimized ? 0 : info.span
  if (costs !== null && pollsOnEntry(program.bundle, info)) out.anywhere(header, () => out.emitPoll())
  const parameters = emitParameters(out)
  const result = out.layout.inMemory[0] ? resultVariables(out) : out.slotsOf(0)
  emitControlFlow(
    out,
    graph,
    blockEmitter(out, graph, costs, (tailCall) => {
      if (tailCall !== undefined) out.emit(`${out.variable('tail')}=${tailCall}`)
      else out.assign(result, readPlace(out, findPlace(out, { local: 0, projections: [] }), result))
    }),
  )
  let main = `X:{${out.take()}}`
  const handler = out.handlesUnwinding || (out.mayUnwind && layout.holdsResources) ? catchClause(out) : null
  if (handler) main = `try{${main}}${handler.code}\n`

  out.emitRelease()
  out.emit(`${out.shadow}[0]=d-1`)
  if (out.variables.has('tail')) out.emit('if(tail)return tail')
  emitReturn(out, result)
  const ending = out.take()

  const entry = [out.siteCode(out.siteOf(header)), costs?.entry ?? 0]
  const begin = `var d=${form === 'direct' ? scope.call(enter, ...entry) : scope.call(enterResumable, 'S', ...entry)};`
  const source = finish(out, parameters, tierCode(out, parameters) + begin + main + ending)
  return { scope, source, cleanup: handler?.cleanup ?? null }
}

function resultVariables(out: FrameWriter): Code[] {
  return Array.from({ length: out.shapeOf(0).slotCount }, (_, slot) => out.variable(`result_${slot}`))
}

/** Counts calls, and once there have been enough, hands them to the optimised function. */
function tierCode(out: FrameWriter, parameters: readonly Code[]): Code {
  const { program, form } = out
  if (!out.countsHeat) return ''
  const { self } = out
  const faster = out.variable('faster')
  const isHot = `++${self}.heat>${program.mode.optimizeAfter}&&(${faster}=${self}.optimized('${form}'))!==null`
  return `if(${isHot})return ${form === 'direct' ? '' : 'yield '}${faster}(${parameters});\n`
}

/** Allocates the locals that live for the whole call, and gives the names of the parameters. */
function emitParameters(out: FrameWriter): Code[] {
  const { body, layout } = out
  const hasStorage = localsWithStorage(body)
  layout.inMemory.forEach((inMemory, local) => {
    if (!inMemory) return
    const pointer = out.slotsOf(local)
    if (!body.optimized && !hasStorage.has(local) && out.shapeOf(local).type.sized) {
      out.at(body.locals[local].span, () => emitStorageLive(out, local))
    } else if (body.irregular) {
      out.assign(pointer, ['0', 'null'])
    }
  })
  return body.parameters.flatMap((local) => {
    if (!layout.inMemory[local]) return out.slotsOf(local)
    const shape = out.shapeOf(local)
    const slots = Array.from({ length: shape.slotCount }, (_, slot) => `a${local}_${slot}`)
    out.at(body.locals[local].span, () => {
      if (shape.type.sized) {
        writePlace(out, findPlace(out, { local, projections: [] }), slots)
        return
      }
      const pointer = out.slotsOf(local)
      const extent = extentCode(out.program, out, shape.type, slots.slice(2))
      emitAllocation(out, pointer, extent.size, extent.align)
      out.assign(pointer.slice(2), slots.slice(2))
      out.emit(out.scope.call(copyUnsized, pointer[1], slots[0], slots[1]))
    })
    return slots
  })
}

/** Hands the variables that clean-up needs to a function that is translated only if a panic comes. */
function catchClause(out: FrameWriter): { code: Code; cleanup: Cleanup } {
  const { program, layout, form } = out
  const needed = new Set<Code>([...layout.allocations, ...layout.protectors.map(({ name }) => name)])
  const need = (local: LocalId): void => {
    for (const name of out.slotsOf(local)) needed.add(name)
  }
  for (const block of layout.body.blocks)
    if (block.cleanup) visitBlock(block, (place) => visitLocalsOf(place, need))
  const names = [...needed]
  // Only the form of the frame that catches is ever asked for.
  const translated = once(() => translateCleanup(program, layout, form, names) as never)
  const cleanup: Cleanup = { direct: translated, resumable: translated }
  return { code: handlerCode(out, out.scope.use(cleanup, 'cleanup'), names), cleanup }
}

function handlerCode({ form, scope }: FrameWriter, cleanup: Code, variables: readonly Code[]): Code {
  const args = ['e', cleanup, 'd', `[${variables}]`]
  const unwind =
    form === 'direct' ? scope.call(unwindDirectly, ...args) : `yield ${scope.call(unwindFrame, ...args)}`
  return `catch(e){${unwind};throw e}`
}

/** Runs the clean-up blocks from block `b`, if that is not -1, and then releases the frame. */
function translateCleanup(
  program: Program,
  layout: FrameLayout,
  form: Form,
  names: readonly Code[],
): unknown {
  const out = new FrameWriter(program, layout, form)
  const graph = new FlowGraph(layout.body.blocks, cleanupEntries(layout.body))
  const emitBlock = blockEmitter(
    out,
    graph,
    layout.body.optimized ? null : stepCosts(layout.body, graph),
    () => {},
  )
  emitDispatch(out, graph, (block, jump) => {
    out.forgetSite()
    emitBlock(block, jump)
  })
  // A second panic cannot be cleaned up after: it only needs its site's verdict.
  const main = `X:if(b>=0)try{${out.take()}}${handlerCode(out, 'null', [])}\n`
  out.emitRelease()
  const parameters = ['b', 'd', ...names]
  return out.scope.instantiate(finish(out, parameters, main + out.take()))
}

function finish(out: FrameWriter, parameters: readonly Code[], code: Code): Code {
  const taken = new Set(parameters)
  const variables = [...out.variables, ...out.temporaryNames()].filter((name) => !taken.has(name))
  if (out.form === 'resumable') variables.push(`S=${out.scope.call(currentShadow)}`)
  const declarations = variables.length > 0 ? `var ${variables};\n` : ''
  const { info } = out.layout
  const source = `function${out.form === 'direct' ? '' : '*'} f${info.id}(${parameters}){${declarations}${code}}`
  out.program.onTranslated?.(info.name, source)
  return source
}
