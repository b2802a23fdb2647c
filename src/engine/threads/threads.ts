/** The threads of one run: their lives, and the switches between them. */
import type { SharedEvent } from '../choices.ts'
import { limitReached, UNWINDING, undefinedBehavior } from '../finding.ts'
import type { Pointer } from '../memory/pointer.ts'
import { invoke, type Slot } from '../values/slots.ts'
import type { ThreadContext } from './context.ts'
import type { Outside } from './outside.ts'
import { RaceDetector } from './races/detector.ts'
import { CallRequest, type Routine, SUSPEND } from './routine.ts'
import { RunQueue } from './run-queue.ts'
import { createScheduler } from './schedulers.ts'
import { nativeShadowStack, ShadowStack } from './shadow-stack.ts'
import { deadlock, leakedThreads } from './stuck.ts'
import { Thread } from './thread.ts'
import { resume } from './trampoline.ts'
import { NO_CLOCK, type VectorClock } from './vector-clock.ts'
import { VirtualClock } from './virtual-clock.ts'

/** Alive at once. */
export const MOST_THREADS = 10_000

/** The steps that other threads get to end in. Under libtest they would have the rest of the suite. */
const GRACE_AFTER_TEST = 5_000_000
/** A process does not wait for its threads, so only those that are nearly done get to end. */
const GRACE_AFTER_MAIN = 50_000

/** Calls a thread's start function, and gives what that returned. */
export type ThreadStart = () => Routine<Pointer>

export class Threads {
  current: Thread
  /** Those that have not ended, in order of creation. */
  readonly all = new Set<Thread>()
  readonly clock: VirtualClock
  /** Null while all that has happened is in one order: before a spawn, and after the last join. */
  races: RaceDetector | null = null
  private readonly context: ThreadContext
  private readonly runDestructors: () => Routine<void>
  private readonly queue: RunQueue
  private readonly byId: Thread[] = []
  private detector: RaceDetector | null = null
  /** The count of steps when the running thread's turn began. */
  private turnStart = 0
  private inlineName: string | undefined
  private inlineSpawn: 'none' | 'next' | 'running' | 'done' = 'none'

  /** `runDestructors` is what the system does for the running thread as that ends. */
  constructor(context: ThreadContext, runDestructors: () => Routine<void>) {
    this.context = context
    this.clock = new VirtualClock(context.steps)
    this.runDestructors = runDestructors
    const scheduler = createScheduler(context.options, context.choices)
    this.queue = new RunQueue(scheduler, context.steps, this.clock)
    nativeShadowStack.activate()
    nativeShadowStack.depth = 0
    this.current = this.register(new Thread(0, nativeShadowStack))
    this.current.disposal = 'detached'
    this.queue.add(this.current, null)
  }

  get stepsOfCurrent(): number {
    return this.current.earlierSteps + this.context.steps.total - this.turnStart
  }

  /** It may have ended. */
  find(id: number): Thread | undefined {
    return this.byId[id]
  }

  /** Runs the main thread to its end, then lets the others end. Gives the exit code. */
  runMain(body: Routine<number>): number {
    const main = this.current
    const exitCode = this.drive(body)
    this.drive(forbidUnwinding(this.runDestructors(), 'a thread-local destructor'))
    for (const allocation of main.locals.values()) this.context.addLeakRoot(allocation)
    if (this.all.size > 1) this.finishOthers(main)
    return exitCode
  }

  /** Runs a routine for the thread on the native stack. */
  drive<Result>(routine: Routine<Result>): Result {
    let step = routine.next()
    while (!step.done) {
      const request = step.value
      if (request === SUSPEND) {
        this.preempt()
        step = routine.next()
        continue
      }
      let answer: unknown
      try {
        answer =
          request instanceof CallRequest ? invoke(request.target.direct(), request.args) : this.drive(request)
      } catch (error) {
        step = routine.throw(error)
        continue
      }
      step = routine.next(answer as Slot)
    }
    return step.value
  }

  /** Runs other threads until the one on the native stack is chosen again. */
  preempt(): void {
    const native = this.current
    for (;;) {
      const next = this.queue.next(this.current, true)
      if (next === null) throw this.deadlock()
      this.switchTo(next)
      if (next === native) return
      if (resume(next.routines)) this.end(next)
    }
  }

  /** The next thread to be spawned is a test. It takes its spawner's place until it ends, at no cost. */
  runNextSpawnInline(name?: string): void {
    this.inlineName = name
    this.inlineSpawn = 'next'
  }

  /** `announce` is given the thread before that runs, so as to tell the program of it. */
  spawn(start: ThreadStart, announce?: (thread: Thread) => void): Thread {
    if (this.all.size >= MOST_THREADS)
      throw limitReached(`more than ${MOST_THREADS} threads are alive at once`)
    const parent = this.current
    const isInline = this.inlineSpawn === 'next'
    const thread = this.register(
      new Thread(this.byId.length, isInline ? nativeShadowStack : new ShadowStack()),
    )
    thread.origin = parent.captureStack()
    thread.affinity = parent.affinity
    announce?.(thread)
    if (isInline) {
      this.runInline(thread, start)
      return thread
    }
    if (this.context.options.dataRaceDetector) {
      this.detector ??= new RaceDetector(this.context)
      if (this.races === null) this.detector.start(parent)
      this.races = this.detector
      this.races.fork(thread)
    }
    thread.routines.push(this.live(thread, start))
    this.queue.add(thread, parent)
    return thread
  }

  /** Waits for a thread to end, after which all that it did has happened. False if the deadline came first. */
  *join(thread: Thread, deadline: bigint | null = null): Routine<boolean> {
    if (thread.state !== 'ended') {
      thread.joiners.push(this.current)
      if (!(yield* this.block(`thread \`${thread.name}\` to end`, deadline))) {
        thread.joiners.splice(thread.joiners.indexOf(this.current), 1)
        return false
      }
    }
    this.acquire(thread.finalClock)
    if (this.races?.stopIfAlone()) this.races = null
    return true
  }

  /** Blocks the running thread until it is woken; or until the deadline, and then gives false. */
  *block(awaited: string, deadline: bigint | null = null): Routine<boolean> {
    const thread = this.current
    thread.awaited = awaited
    this.queue.block(thread, deadline)
    yield SUSPEND
    this.acquire(thread.wakeClock)
    return !thread.timedOut
  }

  /** The thread acquires `clock` as it goes on. Does nothing to one that is not blocked. */
  wake(thread: Thread, clock: VectorClock = NO_CLOCK): void {
    if (thread.state !== 'blocked') return
    thread.wakeClock = clock
    this.queue.wake(thread, this.current)
  }

  /** A clock of all that the running thread has done, and all that `earlier` knows, for `object` to hand on. */
  release(object: object, earlier: VectorClock = NO_CLOCK): VectorClock {
    this.noteEvent('release', object)
    return this.races === null ? earlier : this.races.release(earlier)
  }

  /** What the running thread does from now on happens after all that the clock knows. */
  acquire(clock: VectorClock): void {
    this.races?.acquire(clock)
  }

  /** Tells of an operation that other threads can notice. The scheduler may switch threads after it. */
  noteEvent(access: SharedEvent['access'], object: object | null, address?: number): void {
    if (this.all.size <= (this.inlineSpawn === 'running' ? 2 : 1)) return
    this.context.choices.notice?.({ thread: this.current.id, access, object, address })
    this.queue.noteEvent()
  }

  /** Null when nothing runs beside the threads any more. */
  watchOutside(outside: Outside | null): void {
    this.queue.watchOutside(outside)
  }

  /** Whether a `compare_exchange_weak` fails though it found what it expected. */
  failsSpuriously(): boolean {
    const { choices, options } = this.context
    return choices.whether('spurious-failure', options.compareExchangeWeakFailureRate)
  }

  private register(thread: Thread): Thread {
    this.byId.push(thread)
    this.all.add(thread)
    return thread
  }

  private switchTo(thread: Thread): void {
    this.current.earlierSteps = this.stepsOfCurrent
    this.turnStart = this.context.steps.total
    this.current = thread
    thread.shadow.activate()
    this.races?.switchTo(thread)
  }

  private *live(thread: Thread, start: ThreadStart): Routine<void> {
    thread.result = yield* forbidUnwinding(start(), "a thread's start function")
    yield* forbidUnwinding(this.runDestructors(), 'a thread-local destructor')
    for (const allocation of thread.locals.values()) this.context.memory.destroy(allocation)
    thread.locals.clear()
  }

  /** The two threads never run at the same time, so they share one identity in the race detector. */
  private runInline(thread: Thread, start: ThreadStart): void {
    const lender = this.current
    this.inlineSpawn = 'running'
    thread.name = this.inlineName ?? thread.name
    thread.shadowBase = nativeShadowStack.depth
    thread.clocks = lender.clocks
    this.queue.remove(lender, 'lending')
    this.queue.add(thread, null)
    this.switchTo(thread)
    this.drive(this.live(thread, start))
    nativeShadowStack.depth = thread.shadowBase
    thread.finalClock = this.release(thread)
    this.retire(thread)
    this.inlineSpawn = 'done'
    lender.clocks = thread.clocks
    this.queue.add(lender, null)
    this.switchTo(lender)
  }

  private end(thread: Thread): void {
    if (this.races !== null) thread.finalClock = this.races.end()
    thread.clocks = null
    this.retire(thread)
  }

  private retire(thread: Thread): void {
    this.queue.remove(thread, 'ended')
    this.all.delete(thread)
    for (const joiner of thread.joiners) {
      if (joiner.state === 'blocked') this.queue.wake(joiner, null)
    }
  }

  private finishOthers(main: Thread): void {
    const { options, steps } = this.context
    const isTest = this.inlineSpawn === 'done'
    const isPatient = isTest && !options.ignoreLeaks
    // As in Miri, a program that turns preemption off chooses every switch itself.
    const grace = isPatient ? GRACE_AFTER_TEST : options.preemptionRate > 0 ? GRACE_AFTER_MAIN : 0
    this.queue.remove(main, 'ended')
    this.queue.stepLimit = steps.total + grace
    while (steps.total < this.queue.stepLimit) {
      const next = this.queue.next(this.current, isPatient)
      if (next === null) break
      this.switchTo(next)
      if (resume(next.routines)) this.end(next)
    }
    const left = [...this.all].filter((thread) => thread !== main)
    if (left.length > 0 && !options.ignoreLeaks) {
      throw leakedThreads(this.context, left, isTest ? 'the test' : '`main`')
    }
    // What still runs, such as the functions given to `atexit`, has the process to itself.
    this.queue.keepOnly(main)
    this.switchTo(main)
  }

  private deadlock(): unknown {
    const blocked = [...this.all].filter((thread) => thread.state === 'blocked')
    return deadlock(this.context, blocked)
  }
}

function* forbidUnwinding<Result>(routine: Routine<Result>, what: string): Routine<Result> {
  try {
    return yield* routine
  } catch (error) {
    throw error === UNWINDING ? undefinedBehavior('invalid-call', `a panic unwinds out of ${what}`) : error
  }
}
