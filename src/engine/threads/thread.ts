import type { GlobalId } from '../../bundle/ids.ts'
import type { Stack } from '../finding.ts'
import type { Allocation } from '../memory/allocation.ts'
import { NULL, type Pointer } from '../memory/pointer.ts'
import type { ThreadClocks } from './races/thread-clocks.ts'
import type { Routine } from './routine.ts'
import type { ShadowStack } from './shadow-stack.ts'
import { NO_CLOCK, type VectorClock } from './vector-clock.ts'

export type ThreadState =
  | 'runnable'
  | 'blocked'
  /** It has lent the native stack to a thread that it spawned, and is out of the schedule until that ends. */
  | 'lending'
  | 'ended'

export class Thread {
  /** In order of creation. The main thread is 0. */
  readonly id: number
  /** As reports show it. */
  name: string
  /** The name that the program gave to the system, which may have been cut short. */
  systemName: Uint8Array | null = null
  readonly shadow: ShadowStack
  /** Its `#[thread_local]` statics. */
  readonly locals = new Map<GlobalId, Allocation>()
  readonly panicPayloads: Pointer[] = []

  state: ThreadState = 'runnable'
  /** While it is blocked: what for, such as "a mutex". */
  awaited = ''
  timedOut = false
  /** The steps that it took before its present turn. */
  earlierSteps = 0
  /** What the thread that woke it has released to it. */
  wakeClock: VectorClock = NO_CLOCK
  /** The generators of a thread on the trampoline, outermost first. Empty on the native stack. */
  readonly routines: Routine<unknown>[] = []
  /** Where the code that it runs was handed to the system: its spawn, or a destructor's registration. */
  origin: Stack = []
  /** What its start function returned. */
  result: Pointer = NULL
  /** The frames of the shadow stack up to this depth are those of the thread that lent it. */
  shadowBase = 0

  disposal: 'joinable' | 'joined' | 'detached' = 'joinable'
  readonly joiners: Thread[] = []
  /** Null until there is a second thread. */
  clocks: ThreadClocks | null = null
  /** All that it did, once it has ended. */
  finalClock: VectorClock = NO_CLOCK
  /** The processors that it may run on; null for all. */
  affinity: readonly number[] | null = null

  constructor(id: number, shadow: ShadowStack) {
    this.id = id
    this.name = id === 0 ? 'main' : `unnamed-${id}`
    this.shadow = shadow
  }

  setSystemName(bytes: Uint8Array): void {
    this.systemName = bytes
    const name = new TextDecoder().decode(bytes)
    // A test's thread is known by its whole name already.
    if (!this.name.startsWith(name)) this.name = name
  }

  /** A thread that is in none of its functions is placed at its origin. */
  captureStack(): Stack {
    const frames = this.shadow.capture(this.shadowBase)
    return frames.length > 0 ? frames : this.origin
  }
}
