/** Locks and one-time initialisation, apart from any system's rules for misusing them. */
import type { Routine } from '../../../threads/routine.ts'
import type { Thread } from '../../../threads/thread.ts'
import type { Threads } from '../../../threads/threads.ts'
import { NO_CLOCK } from '../../../threads/vector-clock.ts'
import { WaitQueue } from '../../../threads/wait-queue.ts'

/** An unlock hands it straight to the thread that has waited longest. */
export class Mutex {
  owner: Thread | null = null
  private clock = NO_CLOCK
  private readonly threads: Threads
  private readonly queue: WaitQueue

  constructor(threads: Threads) {
    this.threads = threads
    this.queue = new WaitQueue(threads)
  }

  get isAwaited(): boolean {
    return this.queue.size > 0
  }

  get isHeldByCaller(): boolean {
    return this.owner === this.threads.current
  }

  tryLock(): boolean {
    if (this.owner !== null) return false
    this.owner = this.threads.current
    this.threads.acquire(this.clock)
    this.threads.noteEvent('acquire', this)
    return true
  }

  /** False if the deadline came first. */
  *lock(deadline: bigint | null = null): Routine<boolean> {
    if (this.tryLock()) return true
    const holder = this.isHeldByCaller ? 'it holds itself' : `thread \`${this.owner?.name}\` has locked`
    return yield* this.queue.wait(`a mutex that ${holder}`, deadline)
  }

  unlock(): void {
    this.clock = this.threads.release(this)
    this.owner = this.queue.wakeOne(this.clock) ?? null
  }
}

/** Waiting writers go first when it is unlocked, but do not hold up new readers. */
export class ReadWriteLock {
  private writer: Thread | null = null
  /** A thread is here once for each of its read locks. */
  private readonly readers: Thread[] = []
  private writersClock = NO_CLOCK
  /** Readers are not ordered with each other, only with writers. */
  private everyonesClock = NO_CLOCK
  private readonly threads: Threads
  private readonly readQueue: WaitQueue
  private readonly writeQueue: WaitQueue

  constructor(threads: Threads) {
    this.threads = threads
    this.readQueue = new WaitQueue(threads)
    this.writeQueue = new WaitQueue(threads)
  }

  get isAwaited(): boolean {
    return this.readQueue.size + this.writeQueue.size > 0
  }

  get isLocked(): boolean {
    return this.writer !== null || this.readers.length > 0
  }

  tryRead(): boolean {
    if (this.writer !== null) return false
    this.readers.push(this.threads.current)
    this.threads.acquire(this.writersClock)
    return true
  }

  tryWrite(): boolean {
    if (this.isLocked) return false
    this.writer = this.threads.current
    this.threads.acquire(this.everyonesClock)
    return true
  }

  *read(): Routine<void> {
    if (!this.tryRead()) yield* this.readQueue.wait('a read lock')
  }

  *write(): Routine<void> {
    if (!this.tryWrite()) yield* this.writeQueue.wait('a write lock')
  }

  /** False if the running thread holds no lock. */
  unlock(): boolean {
    const { current } = this.threads
    const isWriter = this.writer === current
    if (!isWriter && !this.readers.includes(current)) return false
    this.everyonesClock = this.threads.release(this, this.everyonesClock)
    if (isWriter) this.writersClock = this.everyonesClock
    else this.readers.splice(this.readers.indexOf(current), 1)
    if (this.readers.length > 0) return true
    this.writer = this.writeQueue.wakeOne(this.everyonesClock) ?? null
    if (this.writer === null) this.readers.push(...this.readQueue.wakeAll(this.writersClock))
    return true
  }
}

export class Once {
  state: 'new' | 'running' | 'done' = 'new'
  private clock = NO_CLOCK
  private chosen: Thread | undefined
  private readonly threads: Threads
  private readonly queue: WaitQueue

  constructor(threads: Threads) {
    this.threads = threads
    this.queue = new WaitQueue(threads)
  }

  get isAwaited(): boolean {
    return this.queue.size > 0
  }

  /** True if the caller is to do the initialisation, and then call `finish`. */
  *begin(): Routine<boolean> {
    if (this.state === 'running') {
      yield* this.queue.wait('a one-time initialisation')
      return this.chosen === this.threads.current
    }
    this.threads.acquire(this.clock)
    if (this.state === 'done') return false
    this.state = 'running'
    return true
  }

  /** After a failure, the next thread in line has its try. */
  finish(hasSucceeded: boolean): void {
    this.clock = this.threads.release(this, this.clock)
    if (hasSucceeded) {
      this.state = 'done'
      this.queue.wakeAll(this.clock)
    } else {
      this.chosen = this.queue.wakeOne(this.clock)
      if (this.chosen === undefined) this.state = 'new'
    }
  }
}
