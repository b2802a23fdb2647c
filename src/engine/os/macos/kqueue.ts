/** kqueue(2), with the filters for reading, for writing and for the program's own events. */
import type { Int } from '../../../bundle/ids.ts'
import { unsupported } from '../../finding.ts'
import type { Pointer } from '../../memory/pointer.ts'
import { loadAddress, storePointer } from '../../memory/scalars.ts'
import { loadProvenance } from '../../memory/stored-provenance.ts'
import type { Machine } from '../../runtime/machine.ts'
import { blockingShim, type ShimTable, shim } from '../../runtime/shim.ts'
import type { Routine } from '../../threads/routine.ts'
import { CStruct, checkBuffer, constant, flagsOf, nameOf, systemType } from '../abi.ts'
import { Description, READABLE, type Watcher } from '../descriptors/description.ts'
import { descriptors } from '../descriptors/table.ts'
import { Handover, waitUntil } from '../descriptors/waiting.ts'
import { OpenFile } from '../files/open-file.ts'
import { SystemError } from '../system-error.ts'
import { timespecOrForever } from '../unix/poll.ts'
import {
  type DescriptorFilter,
  errorNumberOf,
  type FilterState,
  filterData,
  filterState,
} from './kqueue-filters.ts'

const flagNames = [
  'EV_ADD',
  'EV_DELETE',
  'EV_ENABLE',
  'EV_DISABLE',
  'EV_ONESHOT',
  'EV_CLEAR',
  'EV_DISPATCH',
  'EV_RECEIPT',
] as const
type Flags = ReadonlySet<(typeof flagNames)[number]>

/** A `struct kevent`, which serves for both changes and events. */
interface KernelEvent {
  readonly ident: Int
  readonly filter: number
  readonly flags: number
  readonly fflags: number
  readonly data: Int
  readonly udata: Pointer
}

/** The struct is packed, so its pointer need not be aligned. */
function readEvent(machine: Machine, array: Pointer, index: number): KernelEvent {
  const entry = CStruct.element(machine, 'kevent', array, index)
  const { at, type } = entry.field('udata')
  const stored = machine.memory.read(at.address, at.provenance, type.size)
  return {
    udata: { address: loadAddress(stored), provenance: loadProvenance(stored) },
    ident: entry.int('ident'),
    filter: entry.number('filter'),
    flags: entry.number('flags'),
    fflags: entry.number('fflags'),
    data: entry.int('data'),
  }
}

function writeEvent(
  machine: Machine,
  array: Pointer,
  index: number,
  { udata, ...integers }: KernelEvent,
): void {
  const { at, type } = CStruct.element(machine, 'kevent', array, index).set(integers).field('udata')
  storePointer(machine.memory.write(at.address, at.provenance, type.size), udata.address, udata.provenance)
}

interface Source {
  readonly filter: DescriptorFilter
  readonly target: Description
}

/** One identifier and filter in a queue. Its events come after what caused them. */
class Registration implements Watcher {
  private readonly queue: Kqueue
  private readonly key: string
  /** Null for an event that the program triggers itself. */
  private readonly source: Source | null
  /** As it was first added. A later change cannot alter how it is delivered. */
  private readonly mode: Flags
  private event: KernelEvent
  private readonly handover = new Handover()
  private state: FilterState = { isActive: false, hasEnded: false }
  private isEnabled = true
  private isTriggered = false

  constructor(queue: Kqueue, key: string, source: Source | null, event: KernelEvent, mode: Flags) {
    this.queue = queue
    this.key = key
    this.source = source
    this.event = event
    this.mode = mode
    queue.registrations.set(key, this)
    source?.target.watchers.add(this)
  }

  update({ udata }: KernelEvent, flags: Flags, triggers: boolean): void {
    this.event = { ...this.event, udata }
    if (flags.has('EV_DISABLE')) this.isEnabled = false
    else if (flags.has('EV_ENABLE')) this.isEnabled = true
    this.isTriggered ||= triggers
    this.changed(true)
  }

  changed(isNews: boolean): void {
    const { source, queue, state: before } = this
    this.state = source
      ? filterState(source.filter, source.target)
      : { isActive: this.isTriggered, hasEnded: false }
    const { isActive, hasEnded } = this.state
    if (!isActive || !this.isEnabled) {
      queue.ready.delete(this)
    } else if (isNews || !before.isActive || (hasEnded && !before.hasEnded)) {
      this.handover.release(queue.machine)
      queue.ready.add(this)
      queue.notify(true)
    }
  }

  deliver(): KernelEvent {
    const { source, queue, mode, event } = this
    const { hasEnded } = this.state
    this.handover.acquire(queue.machine)
    source?.target.acquireChanges()
    queue.ready.delete(this)
    if (mode.has('EV_CLEAR')) this.isTriggered = false
    if (mode.has('EV_ONESHOT')) this.closed()
    else if (mode.has('EV_DISPATCH')) this.isEnabled = false
    // At the back of the queue, so that a short array of events starves no descriptor.
    else if (!mode.has('EV_CLEAR')) queue.ready.add(this)
    return {
      ...event,
      flags: event.flags | (hasEnded ? constant(queue.machine, 'EV_EOF') : 0),
      fflags: source && hasEnded ? errorNumberOf(source.target) : 0,
      data: source ? filterData(source.filter, source.target) : event.data,
    }
  }

  /** Unlike epoll's entries, it goes with the descriptor, though a copy of that stays open. */
  descriptorClosed(fd: number): void {
    if (fd === this.event.ident) this.closed()
  }

  closed(): void {
    this.source?.target.watchers.delete(this)
    this.queue.registrations.delete(this.key)
    this.queue.ready.delete(this)
  }
}

class Kqueue extends Description {
  readonly name = 'a kqueue'
  readonly registrations = new Map<string, Registration>()
  readonly ready = new Set<Registration>()

  apply(change: KernelEvent): void {
    const { machine } = this
    const filter = nameOf(machine, change.filter, ['EVFILT_READ', 'EVFILT_WRITE', 'EVFILT_USER'])
    if (!filter) throw unsupported(`\`kevent\` with the filter ${change.filter} is not emulated`)
    const flags = flagsOf(machine, 'kevent', change.flags, flagNames)
    const notes = flagsOf(machine, filter, change.fflags, filter === 'EVFILT_USER' ? ['NOTE_TRIGGER'] : [])
    const key = `${filter} ${change.ident}`
    let registration = this.registrations.get(key)
    if (!registration && flags.has('EV_ADD')) {
      const source = filter === 'EVFILT_USER' ? null : { filter, target: this.watchable(change.ident) }
      registration = new Registration(this, key, source, change, flags)
    }
    if (!registration) throw new SystemError('ENOENT')
    if (flags.has('EV_DELETE')) registration.closed()
    else registration.update(change, flags, notes.has('NOTE_TRIGGER'))
  }

  private watchable(fd: Int): Description {
    const target = descriptors(this.machine).get(Number(fd))
    if (target instanceof OpenFile || target instanceof Kqueue) {
      throw unsupported(`watching ${target.name} with \`kevent\` is not emulated`)
    }
    return target
  }

  override readiness(): number {
    return this.ready.size > 0 ? READABLE : 0
  }

  protected override close(): void {
    for (const registration of this.registrations.values()) registration.closed()
  }
}

/** Gives the answers to changes that failed or asked for a receipt. A failure with no room left is the call's. */
function applyAll(queue: Kqueue, changes: readonly KernelEvent[], room: number): KernelEvent[] {
  const { machine } = queue
  const answers: KernelEvent[] = []
  for (const change of changes) {
    let data = 0
    try {
      queue.apply(change)
    } catch (error) {
      if (!(error instanceof SystemError) || answers.length >= room) throw error
      data = constant(machine, error.code)
    }
    const isAnswered = data !== 0 || (change.flags & constant(machine, 'EV_RECEIPT')) !== 0
    if (isAnswered && answers.length < room) {
      answers.push({ ...change, flags: change.flags | constant(machine, 'EV_ERROR'), data })
    }
  }
  return answers
}

function* collect(queue: Kqueue, room: number, timeout: bigint | null): Routine<KernelEvent[]> {
  yield* waitUntil(queue.machine, [queue], () => queue.ready.size > 0, 'a kqueue event', timeout)
  return [...queue.ready].slice(0, room).map((registration) => registration.deliver())
}

function* kevent(
  machine: Machine,
  fd: number,
  changesAt: Pointer,
  count: number,
  eventsAt: Pointer,
  room: number,
  timeoutAt: Pointer,
): Routine<number> {
  const queue = descriptors(machine).getAs(fd, Kqueue, 'EBADF')
  if (count < 0 || room < 0) throw new SystemError('EINVAL')
  const timeout = timespecOrForever(machine, timeoutAt)
  checkBuffer(machine, eventsAt, room * systemType(machine, 'kevent').size, 'write')
  // One array may serve as both. Borrowing it for the events, as mio does, ends the borrow for the changes.
  const from = changesAt.address === eventsAt.address && count <= room ? eventsAt : changesAt
  const changes = Array.from({ length: count }, (_, index) => readEvent(machine, from, index))
  let events = applyAll(queue, changes, room)
  if (events.length === 0 && room > 0) events = yield* queue.during(() => collect(queue, room, timeout))
  for (const [index, event] of events.entries()) writeEvent(machine, eventsAt, index, event)
  return events.length
}

export const kqueueShims: ShimTable = {
  kqueue: shim([], 'i32', (machine) => descriptors(machine).add(new Kqueue(machine))),
  kevent: blockingShim(['i32', 'ptr', 'i32', 'ptr', 'i32', 'ptr'], 'i32', kevent),
}
