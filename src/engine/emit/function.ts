/** Prints a procedure as a JavaScript function, in one of its two forms. */
import type { Int } from '../../bundle/ids.ts'
import { type Code, Literal, type Term, type Written } from '../code/scope.ts'
import { UNWINDING } from '../finding.ts'
import type { ColdBlocks, ColdEntry } from '../interpret/cold-paths.ts'
import { ColdPaths } from '../interpret/cold-paths.ts'
import { Departed } from '../interpret/frame.ts'
import type { FaultHandler } from '../lower/codecs.ts'
import { liveLocals, liveVariables } from '../operations/flow.ts'
import { FlowGraph } from '../operations/flow-graph.ts'
import type { Operation, OperationOf } from '../operations/operation.ts'
import { type Block, type Local, lastOf, type Register } from '../operations/procedure.ts'
import type { Draft } from '../optimize/draft.ts'
import { coldBlocks } from '../optimize/source.ts'
import type { Linked } from '../runtime/callables.ts'
import { outOfFuel, preemptIfDue } from '../runtime/frames.ts'
import { SUSPEND } from '../threads/routine.ts'
import { register, resultRegister } from '../values/registers.ts'
import { emitControlFlow } from './control-flow.ts'
import { Names } from './names.ts'
import { OperationWriter, receiving } from './operations.ts'

/** `direct` runs on the native stack, and `resumable` is a generator. */
export type Form = 'direct' | 'resumable'

export interface Emitted extends Written {
  /** The value of its scope that it leaves its cold blocks to, and what that knows of them. */
  readonly coldPaths: ColdPaths
  readonly coldBlocks: ColdBlocks
}

/** `name` tells functions apart in a profile of the engine. */
export function emitFunction(draft: Draft, form: Form, name: string, firstSite: number): Emitted {
  const out = new FunctionWriter(draft, form, firstSite)
  const { scope, coldPaths, coldBlocks: cold } = out
  return { scope, source: out.finish(name, null), coldPaths, coldBlocks: cold }
}

/** For a procedure that calls nothing and has no position. */
export function emitHelper(draft: Draft, onFault: FaultHandler | null): Written {
  const out = new FunctionWriter(draft, 'direct', 0)
  return { scope: out.scope, source: out.finish('helper', onFault) }
}

type Jump = (target: number) => void

class FunctionWriter extends OperationWriter {
  protected readonly names: Names
  readonly coldBlocks: ColdBlocks & { entries: ColdEntry[] }
  readonly coldPaths = new ColdPaths(() => this.coldBlocks)
  private readonly draft: Draft
  private readonly form: Form
  private readonly firstSite: number
  private readonly isCold: readonly boolean[]
  /** Of the blocks that are emitted. */
  private readonly graph: FlowGraph
  private readonly live: readonly (readonly Register[])[]
  private liveLocals: readonly (readonly Local[])[] | undefined
  /** Whether the code needs a place on the shadow stack. Its depth there is the variable `d`. */
  private hasFrame = false

  constructor(draft: Draft, form: Form, firstSite: number) {
    super(draft.program)
    const { procedure, graph } = draft
    const isCold = coldBlocks(procedure, graph)
    this.draft = draft
    this.form = form
    this.firstSite = firstSite
    this.isCold = isCold
    this.coldBlocks = { procedure, entries: [] }
    const hotTargets = graph.successors.map((targets, block) =>
      isCold[block] ? [] : [...new Set(targets)].filter((target) => !isCold[target]),
    )
    this.graph = new FlowGraph(hotTargets, [0])
    this.live = liveVariables(procedure, graph)
    this.names = new Names(procedure, this.scope, this.graph.order, this.live)
    for (const index of this.graph.order) {
      const { operations } = procedure.blocks[index]
      this.hasFrame ||=
        operations.some(({ site }) => site !== 0) || graph.successors[index].some((to) => isCold[to])
    }
  }

  finish(name: string, onFault: FaultHandler | null): Code {
    const { procedure } = this.draft
    const parameters = this.names.all(procedure.parameters)
    // A fault is explained from the first argument, whose variable the code may use again.
    const first = onFault === null ? '' : `var a=${parameters[0]};`
    emitControlFlow(this, this.graph, (block, jump) => this.emitBlock(procedure.blocks[block], jump))
    const variables = this.names.variables.filter((variable) => !parameters.includes(variable))
    if (this.hasFrame) variables.push(`d=++${register.depth}`)
    const body =
      onFault === null ? this.text : `try{${this.text}}catch(e){${this.scope.call(onFault, 'e', 'a')}}`
    const declarations = variables.length > 0 ? `var ${variables};\n` : ''
    return `function${this.form === 'direct' ? '' : '*'} ${name}(${parameters}){${declarations}${first}${body}}`
  }

  private emitBlock({ operations }: Block, jump: Jump): void {
    const { scope, names } = this
    for (let position = 0; position < operations.length; position++) {
      const each = operations[position]
      switch (each.kind) {
        case 'poll':
          this.emitPoll(each)
          break
        case 'jump':
          this.follow(each.targets[0], jump)
          break
        case 'branch':
          this.emitBranch(each, jump)
          break
        case 'call':
          this.emitCall(each)
          this.follow(each.targets[0], jump)
          break
        case 'return':
          this.emitReturn(names.all(each.inputs))
          break
        case 'depart':
          this.emitReturn([
            `new ${scope.use(Departed)}(${scope.use(each.detail)},[${names.all(each.inputs)}])`,
          ])
          break
        case 'resume':
        case 'stop':
          this.emit(`throw ${each.kind === 'resume' ? scope.use(UNWINDING) : 0}`)
          break
        default:
          this.text += this.noteSite(each)
          this.print(each)
      }
    }
  }

  /** Counts from the function's first site, so that the code is the same whatever was optimised before it. */
  private noteSite({ site }: Operation): Code {
    if (site === 0) return ''
    return `${register.sites}[d]=${this.scope.use(this.firstSite, 's')}+${site - this.firstSite};`
  }

  /** The position is needed only if another thread may run. */
  private emitPoll(poll: OperationOf<'poll'>): void {
    const { scope } = this
    const then =
      this.form === 'direct'
        ? scope.call(preemptIfDue)
        : `if(${scope.call(outOfFuel)})yield ${scope.use(SUSPEND)}`
    this.structure(`if((${register.fuel}-=${poll.detail})<0){${this.noteSite(poll)}${then}}`)
  }

  private emitReturn(results: readonly Term[]): void {
    if (this.hasFrame) this.emit(`${register.depth}=d-1`)
    let text = ''
    for (let slot = 1; slot < results.length; slot++) text += `${resultRegister(slot)}=${results[slot]},`
    this.emit(results.length > 0 ? `return ${text}${results[0]}` : 'return')
  }

  private follow(target: Block, jump: Jump): void {
    if (this.isCold[target.index]) this.emit(this.goCold(target, false))
    else jump(target.index)
  }

  private emitBranch({ inputs, detail: cases, targets }: OperationOf<'branch'>, jump: Jump): void {
    const value = this.names.of(inputs[0])
    const otherwise = targets[cases.length]
    // What is nested should be short, and a cold path is.
    if (cases.length === 1 && this.isCold[otherwise.index]) {
      this.emit(`if(${value}!==${new Literal(cases[0])})${this.goCold(otherwise, false)}`)
      this.follow(targets[0], jump)
      return
    }
    const labels = new Map<Block, Int[]>()
    cases.forEach((each, position) => {
      const target = targets[position]
      if (target !== otherwise) labels.set(target, [...(labels.get(target) ?? []), each])
    })
    const isShort = cases.length <= 2
    if (!isShort) this.structure(`switch(${value}){`)
    for (const [target, values] of labels) {
      const literals = values.map((each) => new Literal(each))
      if (isShort) this.structure(`if(${literals.map((literal) => `${value}===${literal}`).join('||')}){`)
      else this.structure(`${literals.map((literal) => `case ${literal}:`).join('')}{`)
      this.follow(target, jump)
      this.structure('}')
    }
    if (!isShort) this.structure('}')
    this.follow(otherwise, jump)
  }

  private emitCall(call: OperationOf<'call'>): void {
    const { callee } = call.detail
    const args = this.names.all(call.inputs)
    const statement = receiving(this.names.all(call.outputs), this.callCode(callee, args))
    this.text += this.noteSite(call)
    if (onlyResumes(call.targets[1])) this.emit(statement)
    else this.structure(`try{${statement}}catch(e){${this.goCold(call.targets[1], true)}}`)
  }

  /** A callee that is null is the last of `args`. */
  private callCode(callee: Linked | null, args: Term[]): Code {
    const isDirect = this.form === 'direct'
    if (callee === null)
      return isDirect ? `${args.pop()}.direct()(${args})` : `yield ${args.pop()}.resumable()(${args})`
    const name = this.scope.use(callee, 'f')
    const run = `${name}.run(${args})`
    return isDirect ? run : `${name}.neverSuspends?${run}:yield ${name}.start(${args})`
  }

  /** A statement that never ends. */
  private goCold(block: Block, isCaught: boolean): Code {
    const { procedure, graph } = this.draft
    this.liveLocals ??= liveLocals(procedure, graph, procedure.givenLocals())
    const locals = this.liveLocals[block.index].flatMap(({ address, tag }) => [address, tag])
    const registers = [...this.live[block.index], ...locals]
    const entry = this.coldBlocks.entries.push({ block, registers }) - 1
    const args = [...(isCaught ? ['e'] : []), entry, 'd', ...this.names.all(registers)]
    const paths = this.scope.use(this.coldPaths, 'c')
    if (this.form === 'direct') return `throw ${paths}.${isCaught ? 'unwind' : 'run'}(${args})`
    return `throw yield ${paths}.${isCaught ? 'startUnwinding' : 'start'}(${args})`
  }
}

/** Whether a panic has nothing to do there but go on. */
function onlyResumes(start: Block): boolean {
  let block = start
  while (block.operations.length === 1 && lastOf(block).kind === 'jump') block = lastOf(block).targets[0]
  return block.operations.length === 1 && lastOf(block).kind === 'resume'
}
