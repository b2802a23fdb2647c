/** One run of a program: makes its subsystems, and joins them. */

import type { Bundle, Target } from '../../bundle/bundle.ts'
import type { Choices } from '../choices.ts'
import type { Stack } from '../finding.ts'
import { callBack } from '../foreign/calling.ts'
import type { Host } from '../host.ts'
import type { BorrowContext } from '../memory/aliasing-model.ts'
import type { Allocation } from '../memory/allocation.ts'
import { Memory } from '../memory/memory.ts'
import { type Pointer, startOf } from '../memory/pointer.ts'
import { beginFloats } from '../numeric/float-nondeterminism.ts'
import { trackedAllocations } from '../observe/allocations.ts'
import type { RunOptions } from '../options.ts'
import { externStatics } from '../os/index.ts'
import { threadStorage } from '../os/threads/thread-storage.ts'
import type { Diagnostic, Frame } from '../outcome.ts'
import type { Program } from '../program/program.ts'
import { FunctionTarget } from '../runtime/function-pointers.ts'
import { Globals } from '../runtime/globals.ts'
import { type Machine, type StateFactory, setMachine } from '../runtime/machine.ts'
import { Steps } from '../threads/steps.ts'
import { Threads } from '../threads/threads.ts'
import { registers } from '../values/registers.ts'
import type { Repeat } from './repeats.ts'
import { StackBook } from './stack-book.ts'
import { Watchdog } from './watchdog.ts'

/** A report keeps the two ends of a longer stack. */
const MOST_FRAMES = 400

export class Run implements Machine {
  readonly bundle: Bundle
  readonly target: Target
  readonly options: Readonly<RunOptions>
  readonly host: Host
  readonly choices: Choices
  readonly program: Program
  readonly memory: Memory
  readonly globals: Globals
  readonly borrowContext: BorrowContext
  readonly steps: Steps
  readonly threads: Threads
  readonly args: readonly string[]

  readonly watchdog: Watchdog
  /** Null in a first run. */
  readonly stacks: StackBook | null
  readonly leakRoots = new Set<Allocation>()
  private readonly states = new Map<StateFactory<unknown>, unknown>()
  private readonly foreignPointers = new Map<string, Pointer>()

  /** `repeat` is null for a first run, which records nothing. */
  constructor(program: Program, options: RunOptions, host: Host, choices: Choices, repeat: Repeat | null) {
    setMachine(this)
    beginFloats(options, choices)
    registers.skippedBytes = 0
    registers.retagsCanRace = false
    this.bundle = program.bundle
    this.target = program.bundle.manifest.target
    this.options = options
    this.host = host
    this.choices = choices
    this.program = program
    this.args = [program.bundle.manifest.crate, ...options.args]
    this.stacks = repeat && new StackBook(program.sites, program.windows)
    program.windows?.begin(repeat?.windows ?? [])

    const captureStack = (most?: number): Stack => this.captureStack(most)
    const memory = new Memory({
      target: this.target,
      options,
      memoryLimitMb: host.memoryLimitMb,
      choices,
      model: program.model,
      watched: repeat?.watched ?? null,
      captureStack,
    })
    this.memory = memory
    this.globals = new Globals(this, () => externStatics(this.target))
    this.borrowContext = {
      options,
      locate: (address, provenance, size) => memory.locate(address, provenance, size, 'reference'),
      findExposed: (address) => memory.addresses.findExposed(address),
      onRetag: null,
      focus: repeat?.focus ?? null,
      captureStack,
      note: (message) => this.diagnose('note', message, true),
    }
    program.model.begin(this.borrowContext)
    this.watchdog = new Watchdog(this)
    this.steps = new Steps((total) => this.watchdog.inspect(total))
    this.threads = new Threads(this, () => threadStorage(this).destroy())
    if (options.trackAllocations.length > 0) this.state(trackedAllocations)
  }

  state<State>(factory: StateFactory<State>): State {
    let state = this.states.get(factory)
    if (state === undefined) {
      state = factory(this)
      this.states.set(factory, state)
    }
    return state as State
  }

  captureStack(most = Number.POSITIVE_INFINITY): Stack {
    const { current } = this.threads
    return this.stacks?.capture(current, this.steps.total, most) ?? current.captureStack()
  }

  describeStack(stack: Stack): Frame[] {
    const { sites } = this.program
    const all = sites.expand(this.stacks?.consult(stack) ?? stack)
    const kept = all.length > MOST_FRAMES ? all.toSpliced(MOST_FRAMES / 2, all.length - MOST_FRAMES) : all
    return kept.map((site) => sites.describe(site))
  }

  diagnose(level: Diagnostic['level'], message: string, withStack = true): void {
    this.host.diagnostic?.({
      level,
      message,
      frames: withStack ? this.describeStack(this.captureStack()) : [],
    })
  }

  callBack: Machine['callBack'] = (pointer, parameters, result, args, convention = 'C') =>
    callBack(pointer, parameters, result, args as readonly unknown[], convention) as never

  foreignFunctionPointer(symbol: string): Pointer | null {
    const { linker } = this.program
    if (linker.shim(symbol) === undefined) return null
    let pointer = this.foreignPointers.get(symbol)
    if (pointer === undefined) {
      const target = new FunctionTarget(null, (signature) => linker.linkForeign(symbol, signature))
      pointer = startOf(this.globals.opaque(target).allocation)
      this.foreignPointers.set(symbol, pointer)
    }
    return pointer
  }

  addLeakRoot(allocation: Allocation): void {
    this.leakRoots.add(allocation)
  }
}
