/**
 * The child processes of one run.
 *
 * Invariant: the host is asked about them only at calls and at switches of threads, which are the same in every
 * tier. So a repeat of the run is served by the recorded answers, and starts nothing.
 */
import { limitReached, unsupported } from '../../finding.ts'
import type { ChildEnd, ChildRequest, ChildStream, HostProcesses } from '../../host-processes.ts'
import type { Machine } from '../../runtime/machine.ts'
import type { Outside } from '../../threads/outside.ts'
import type { Routine } from '../../threads/routine.ts'
import type { Thread } from '../../threads/thread.ts'
import type { Description } from '../descriptors/description.ts'
import { StandardInput } from '../descriptors/standard-streams.ts'
import { StreamEnd } from '../descriptors/stream.ts'
import { OpenFile } from '../files/open-file.ts'
import { settleMappedFiles } from '../mappings/file-view.ts'
import { ReplayDiverged } from '../replay.ts'
import { SystemError } from '../system-error.ts'
import { InputRelay, OutputRelay, type Relay } from './relays.ts'

const STEPS_BETWEEN_LOOKS = 5000
/** In nanoseconds. A pause doubles while nothing happens. */
const [SHORTEST_PAUSE, LONGEST_PAUSE] = [100_000n, 10_000_000n]
/** Enough to empty a pipe and see its end, while a child that never stops cannot hold the run. */
const MOST_ROUNDS = 32

export interface Child {
  readonly id: number
  /** Whether the program asked for it to have a group of its own. */
  readonly leadsGroup: boolean
  readonly input: Relay[]
  end: ChildEnd | null
  isReaped: boolean
}

export class Children implements Outside {
  readonly all = new Map<number, Child>()
  private readonly machine: Machine
  private readonly host: HostProcesses
  private readonly running = new Set<Child>()
  private readonly waiters = new Set<Thread>()
  private relays: Relay[] = []
  /** How far the program's clock is behind the host's. Null while there is nothing to watch. */
  private lag: bigint | null = null
  private lookedAt = 0
  private pause = SHORTEST_PAUSE

  constructor(machine: Machine, host: HostProcesses) {
    this.machine = machine
    this.host = host
  }

  start(
    request: Omit<ChildRequest, 'streams'>,
    given: Map<number, Description>,
    leadsGroup: boolean,
  ): number {
    const relays: Relay[] = []
    try {
      const count = Math.max(2, ...given.keys()) + 1
      const streams = Array.from({ length: count }, (_, fd) => this.streamFor(fd, given.get(fd), relays))
      this.relays.push(...relays)
      // A pipe that is broken already must be so from the child's first write.
      this.carry()
      this.lag ??= this.machine.threads.clock.lag()
      const id = this.host.startChild({ ...request, streams })
      const input = relays.filter((relay) => relay instanceof InputRelay)
      const child = { id, leadsGroup, input, end: null, isReaped: false }
      this.all.set(id, child)
      this.running.add(child)
      return id
    } catch (error) {
      for (const relay of relays) if (relay.isOpen) relay.close()
      throw error
    } finally {
      this.updateWatch()
    }
  }

  signal(child: Child, signal: string | null, wholeGroup: boolean): void {
    // What the program has written was sent before the signal.
    this.catchUp()
    this.host.signalChild(child.id, signal, wholeGroup)
  }

  /** Takes the end of one of the children that `isWanted`. Null if none has ended, and it may not block. */
  *reap(isWanted: (child: Child) => boolean, mayBlock: boolean): Routine<ChildEnd | null> {
    const { threads } = this.machine
    this.catchUp()
    for (;;) {
      const candidates = [...this.all.values()].filter((child) => !child.isReaped && isWanted(child))
      if (candidates.length === 0) throw new SystemError('ECHILD')
      const ended = candidates.find((child) => child.end !== null)
      if (ended) ended.isReaped = true
      if (ended || !mayBlock) return ended?.end ?? null
      this.waiters.add(threads.current)
      yield* threads.block('a child process to end')
    }
  }

  look(): void {
    if (this.machine.steps.total - this.lookedAt >= STEPS_BETWEEN_LOOKS) this.catchUp()
  }

  wait(deadline: bigint | null): boolean {
    const { host, threads } = this.machine
    if (host.isOutOfTime?.()) throw limitReached('the program ran out of time')
    if (this.catchUp()) return true
    const isAwaited = this.waiters.size > 0 || this.relays.some((relay) => relay.isAwaited)
    if (deadline === null && !isAwaited) return false
    const until = threads.clock.now() + this.pause
    threads.clock.advanceTo(deadline !== null && deadline < until ? deadline : until)
    this.pause = this.pause * 2n < LONGEST_PAUSE ? this.pause * 2n : LONGEST_PAUSE
    return true
  }

  /** At the end of the run. What the children have printed so far is still passed on. */
  stop(): void {
    try {
      try {
        this.carry()
      } finally {
        this.host.stopChildren()
      }
    } catch (error) {
      // A repeat that a limit has cut short has no children to stop.
      if (!(error instanceof ReplayDiverged)) throw error
    }
  }

  private streamFor(fd: number, description: Description | undefined, relays: Relay[]): ChildStream {
    if (description === undefined) return 'none'
    if (description instanceof StandardInput) return 'input'
    // The engine keeps a file's position, so only a file that has no use for one can be shared as it is.
    if (description instanceof OpenFile && (!description.isSeekable || description.append)) {
      return { file: description.handle }
    }
    const isStream = description instanceof StreamEnd || description instanceof OpenFile
    const isInput = fd === 0 && isStream && description.access !== 'O_WRONLY'
    const isOutput = fd > 0 && (description.access === 'O_WRONLY' || (fd <= 2 && isStream))
    if (!isInput && (!isOutput || description.access === 'O_RDONLY')) {
      throw unsupported(`giving a child process ${description.name} as descriptor ${fd} is not emulated`, {
        help: ['a child inherits each descriptor that lacks `FD_CLOEXEC`'],
      })
    }
    // Two outputs to one place share a pipe, and so keep their order.
    const Kind = isInput ? InputRelay : OutputRelay
    const shared = relays.find((each) => each.description === description && each instanceof Kind)
    const relay = shared ?? new Kind(this.host, description)
    if (!shared) relays.push(relay)
    return { pipe: relay.pipe }
  }

  /** False if nothing had happened. Ends come first, so that a child's last output is there when its end is known. */
  private catchUp(): boolean {
    if (this.lag === null) return false
    const { steps, threads } = this.machine
    this.lookedAt = steps.total
    const ends = this.running.size > 0 ? this.host.takeEnds() : []
    this.asNoThread(() => {
      for (const end of ends) this.noteEnd(end)
    })
    const hasChanged = this.carry() || ends.length > 0
    // A child may share a file with a mapping.
    settleMappedFiles(this.machine)
    // The time that a child took has passed for the program too.
    threads.clock.keepLag(this.lag)
    if (hasChanged) this.pause = SHORTEST_PAUSE
    this.updateWatch()
    return hasChanged
  }

  private noteEnd(end: ChildEnd): void {
    const child = this.all.get(end.id) as Child
    child.end = end
    this.running.delete(child)
    for (const relay of child.input) relay.close()
    for (const waiter of this.waiters) this.machine.threads.wake(waiter)
    this.waiters.clear()
  }

  private carry(): boolean {
    let hasChanged = false
    // A child may answer its input at once, so it must first learn whether its output is still read.
    const inOrder = this.relays.toSorted(
      (a, b) => Number(a instanceof InputRelay) - Number(b instanceof InputRelay),
    )
    this.asNoThread(() => {
      for (const relay of inOrder) {
        for (let round = 0; round < MOST_ROUNDS && relay.isOpen && relay.carry(); round++) hasChanged = true
      }
    })
    return hasChanged
  }

  /** What a child does must not order the thread that happened to be running. */
  private asNoThread(act: () => void): void {
    const { threads } = this.machine
    const { races } = threads
    threads.races = null
    try {
      act()
    } finally {
      threads.races = races
    }
  }

  private updateWatch(): void {
    this.relays = this.relays.filter((relay) => relay.isOpen)
    if (this.running.size === 0 && this.relays.length === 0) this.lag = null
    this.machine.threads.watchOutside(this.lag === null ? null : this)
  }
}

const childState = (): { current: Children | null } => ({ current: null })

/** Null until the run first tries to start one. */
export function existingChildren(machine: Machine): Children | null {
  return machine.state(childState).current
}

export function childrenOn(machine: Machine, host: HostProcesses): Children {
  const state = machine.state(childState)
  state.current ??= new Children(machine, host)
  return state.current
}
