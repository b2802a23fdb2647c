/** What the system keeps for each thread: the values of keys, and the destructors to run when it ends. */
import { limitReached, type Stack, undefinedBehavior } from '../../finding.ts'
import { isNull, NULL, type Pointer } from '../../memory/pointer.ts'
import { functionsOf } from '../../runtime/link-sections.ts'
import type { Machine } from '../../runtime/machine.ts'
import type { Routine } from '../../threads/routine.ts'
import type { Thread } from '../../threads/thread.ts'

const MOST_KEYS = 1 << 20
/** POSIX lets the system stop after four rounds, or go on. One that always sets its value again must end. */
const MOST_ROUNDS = 128
const DLL_THREAD_DETACH = 3

interface Destructor {
  readonly pointer: Pointer
  readonly registered: Stack
}

interface Key {
  readonly destructor: Destructor | null
  /** Null values are left out. */
  readonly values: Map<Thread, Pointer>
}

export class ThreadStorage {
  private readonly machine: Machine
  /** In order of creation. Keys are never reused, so that the use of a deleted one is caught. */
  private readonly keys = new Map<number, Key>()
  private lastKey = 0
  private readonly atExit = new Map<Thread, { destructor: Destructor; argument: Pointer }[]>()

  constructor(machine: Machine) {
    this.machine = machine
  }

  createKey(destructor: Pointer): number {
    if (this.keys.size === MOST_KEYS) throw limitReached(`more than ${MOST_KEYS} thread-local keys`)
    this.keys.set(++this.lastKey, {
      destructor: isNull(destructor) ? null : this.registered(destructor),
      values: new Map(),
    })
    return this.lastKey
  }

  deleteKey(key: number): void {
    this.valuesOf(key)
    this.keys.delete(key)
  }

  get(key: number): Pointer {
    return this.valuesOf(key).get(this.machine.threads.current) ?? NULL
  }

  set(key: number, value: Pointer): void {
    const thread = this.machine.threads.current
    if (isNull(value)) this.valuesOf(key).delete(thread)
    else this.valuesOf(key).set(thread, value)
  }

  /** Such destructors run before those of keys, the last one first. */
  runAtExit(destructor: Pointer, argument: Pointer): void {
    const thread = this.machine.threads.current
    const pending = this.atExit.get(thread) ?? []
    pending.push({ destructor: this.registered(destructor), argument })
    this.atExit.set(thread, pending)
  }

  /** Runs the destructors of the running thread, and forgets its values. */
  *destroy(): Routine<void> {
    const { machine } = this
    const thread = machine.threads.current
    for (let round = 0; round < MOST_ROUNDS; round++) {
      if (!(yield* this.destroyOnce(thread))) break
    }
    for (const callback of functionsOf('thread-callbacks', machine)) {
      yield* machine.callBack(callback, ['ptr', 'u32', 'ptr'], 'void', [NULL, DLL_THREAD_DETACH, NULL])
    }
    this.atExit.delete(thread)
    for (const { values } of this.keys.values()) values.delete(thread)
  }

  /** One round. True if a key's destructor ran, since that may have left more to destroy. */
  private *destroyOnce(thread: Thread): Routine<boolean> {
    for (let next = this.atExit.get(thread)?.pop(); next; next = this.atExit.get(thread)?.pop()) {
      yield* this.call(next.destructor, next.argument)
    }
    let hasRun = false
    for (const { destructor, values } of this.keys.values()) {
      const value = values.get(thread)
      if (destructor === null || value === undefined) continue
      values.delete(thread)
      yield* this.call(destructor, value)
      hasRun = true
    }
    return hasRun
  }

  private *call({ pointer, registered }: Destructor, argument: Pointer): Routine<void> {
    const thread = this.machine.threads.current
    const { origin } = thread
    thread.origin = registered
    yield* this.machine.callBack(pointer, ['ptr'], 'void', [argument])
    thread.origin = origin
  }

  private registered(pointer: Pointer): Destructor {
    return { pointer, registered: this.machine.captureStack() }
  }

  private valuesOf(key: number): Map<Thread, Pointer> {
    const found = this.keys.get(key)
    if (found !== undefined) return found.values
    throw undefinedBehavior('library-misuse', 'use of a thread-local key that was deleted, or never created')
  }
}

const createStorage = (machine: Machine): ThreadStorage => new ThreadStorage(machine)

export function threadStorage(machine: Machine): ThreadStorage {
  return machine.state(createStorage)
}
