/** epoll(7), level-triggered, edge-triggered and one-shot. */
import type { Int } from '../../../bundle/ids.ts'
import { unsupported } from '../../finding.ts'
import type { Pointer } from '../../memory/pointer.ts'
import type { Machine } from '../../runtime/machine.ts'
import { blockingShim, type ShimTable, shim } from '../../runtime/shim.ts'
import type { Routine } from '../../threads/routine.ts'
import { CStruct, checkBuffer, flagsOf, nameOf, systemType, wordOf } from '../abi.ts'
import {
  Description,
  FAILED,
  HUNG_UP,
  INPUT_ENDED,
  READABLE,
  type Watcher,
  WRITABLE,
} from '../descriptors/description.ts'
import { descriptors } from '../descriptors/table.ts'
import { Handover, millisecondsOrForever, waitUntil } from '../descriptors/waiting.ts'
import { OpenFile } from '../files/open-file.ts'
import { SystemError } from '../system-error.ts'

/** No emulated description has urgent data, so `EPOLLPRI` may be asked for and never comes. */
const eventBits = {
  EPOLLIN: READABLE,
  EPOLLOUT: WRITABLE,
  EPOLLRDHUP: INPUT_ENDED,
  EPOLLHUP: HUNG_UP,
  EPOLLERR: FAILED,
  EPOLLPRI: 0,
}
const eventNames = Object.keys(eventBits) as (keyof typeof eventBits)[]

/** One descriptor's entry in an epoll's list. Its events come after what caused them. */
class Interest implements Watcher {
  readonly epoll: Epoll
  readonly target: Description
  readonly fd: number
  readonly handover = new Handover()
  data: Int = 0
  wanted = 0
  active = 0
  isEdgeTriggered = false
  isOneShot = false

  constructor(epoll: Epoll, target: Description, fd: number) {
    this.epoll = epoll
    this.target = target
    this.fd = fd
  }

  configure(event: CStruct): void {
    const names = [...eventNames, 'EPOLLET', 'EPOLLONESHOT']
    const flags = flagsOf(this.epoll.machine, 'epoll_ctl', event.number('events'), names)
    this.wanted = HUNG_UP | FAILED
    for (const name of eventNames) if (flags.has(name)) this.wanted |= eventBits[name]
    this.isEdgeTriggered = flags.has('EPOLLET')
    this.isOneShot = flags.has('EPOLLONESHOT')
    this.data = event.int('u64')
    this.changed(true)
  }

  changed(isNews: boolean): void {
    const before = this.active
    this.active = this.target.readiness() & this.wanted
    if (this.active === 0) {
      this.epoll.ready.delete(this)
    } else if (isNews || this.active & ~before) {
      this.handover.release(this.epoll.machine)
      this.epoll.ready.add(this)
      this.epoll.notify()
    }
  }

  deliver(event: CStruct): void {
    const { machine, ready } = this.epoll
    const names = eventNames.filter((name) => this.active & eventBits[name])
    event.set({ events: wordOf(machine, names), u64: this.data })
    this.handover.acquire(machine)
    // The cause may be older than this entry.
    this.target.acquireChanges()
    ready.delete(this)
    if (this.isOneShot) this.wanted = 0
    // At the back of the queue, so that a short array of events starves no descriptor.
    else if (!this.isEdgeTriggered) ready.add(this)
  }

  closed(): void {
    this.target.watchers.delete(this)
    this.epoll.interests.delete(this)
    this.epoll.ready.delete(this)
  }
}

class Epoll extends Description {
  readonly name = 'an epoll instance'
  readonly interests = new Set<Interest>()
  readonly ready = new Set<Interest>()

  find(target: Description, fd: number): Interest | undefined {
    for (const watcher of target.watchers) {
      if (watcher instanceof Interest && watcher.epoll === this && watcher.fd === fd) return watcher
    }
    return undefined
  }

  override readiness(): number {
    return this.ready.size > 0 ? READABLE : 0
  }

  protected override close(): void {
    for (const interest of this.interests) interest.closed()
  }
}

function control(machine: Machine, epollFd: number, code: number, fd: number, eventAt: Pointer): number {
  const target = descriptors(machine).get(fd)
  const epoll = descriptors(machine).getAs(epollFd, Epoll, 'EINVAL')
  const operation = nameOf(machine, code, ['EPOLL_CTL_ADD', 'EPOLL_CTL_MOD', 'EPOLL_CTL_DEL'])
  if (!operation || target === epoll) {
    // The kernel copies the event in before it looks at anything else.
    throw new SystemError(operation !== 'EPOLL_CTL_DEL' && eventAt.provenance === null ? 'EFAULT' : 'EINVAL')
  }
  if (target instanceof OpenFile && target.isSeekable) throw new SystemError('EPERM')
  if (target instanceof Epoll) throw unsupported('an epoll instance inside another is not emulated')
  let interest = epoll.find(target, fd)
  if (operation === 'EPOLL_CTL_ADD') {
    if (interest) throw new SystemError('EEXIST')
    interest = new Interest(epoll, target, fd)
    epoll.interests.add(interest)
    target.watchers.add(interest)
  }
  if (!interest) throw new SystemError('ENOENT')
  if (operation === 'EPOLL_CTL_DEL') interest.closed()
  else interest.configure(new CStruct(machine, 'epoll_event', eventAt))
  return 0
}

function* wait(
  machine: Machine,
  fd: number,
  events: Pointer,
  most: number,
  timeout: number,
): Routine<number> {
  if (most <= 0) throw new SystemError('EINVAL')
  const epoll = descriptors(machine).getAs(fd, Epoll, 'EINVAL')
  checkBuffer(machine, events, most * systemType(machine, 'epoll_event').size, 'write')
  return yield* epoll.during(function* () {
    const hasEvents = () => epoll.ready.size > 0
    yield* waitUntil(machine, [epoll], hasEvents, 'an epoll event', millisecondsOrForever(timeout))
    const delivered = [...epoll.ready].slice(0, most)
    for (const [index, interest] of delivered.entries()) {
      interest.deliver(CStruct.element(machine, 'epoll_event', events, index))
    }
    return delivered.length
  })
}

export const epollShims: ShimTable = {
  epoll_create: shim(['i32'], 'i32', (machine, size) => {
    if (size <= 0) throw new SystemError('EINVAL')
    return descriptors(machine).add(new Epoll(machine))
  }),
  epoll_create1: shim(['i32'], 'i32', (machine, word) => {
    const flags = flagsOf(machine, 'epoll_create1', word, ['EPOLL_CLOEXEC'])
    return descriptors(machine).add(new Epoll(machine), flags.has('EPOLL_CLOEXEC'))
  }),
  epoll_ctl: shim(['i32', 'i32', 'i32', 'ptr'], 'i32', control),
  epoll_wait: blockingShim(['i32', 'ptr', 'i32', 'i32'], 'i32', wait),
  // No signal is ever delivered, so the mask changes nothing.
  epoll_pwait: blockingShim(['i32', 'ptr', 'i32', 'i32', 'ptr'], 'i32', wait),
}
