import type { Machine } from '../../runtime/machine.ts'
import { type PosixError, SystemError } from '../system-error.ts'
import type { Description } from './description.ts'
import { standardStreams } from './standard-streams.ts'

export const MAX_DESCRIPTORS = 65536

interface Descriptor {
  readonly description: Description
  closeOnExec: boolean
}

class DescriptorTable {
  private readonly slots: (Descriptor | undefined)[] = []
  /** No number below this is free. */
  private lowestFree = 0

  constructor(machine: Machine) {
    for (const stream of standardStreams(machine)) this.add(stream)
  }

  /** Gives the lowest free number from `least` on. */
  add(description: Description, closeOnExec = false, least = 0): number {
    while (this.slots[this.lowestFree]) this.lowestFree++
    let fd = Math.max(least, this.lowestFree)
    while (this.slots[fd]) fd++
    description.retain()
    if (fd >= MAX_DESCRIPTORS) {
      description.release()
      throw new SystemError('EMFILE')
    }
    this.slots[fd] = { description, closeOnExec }
    return fd
  }

  /** Closes what had that number. */
  replace(fd: number, description: Description, closeOnExec: boolean): number {
    if (fd < 0 || fd >= MAX_DESCRIPTORS) throw new SystemError('EBADF')
    const replaced = this.slots[fd]
    this.slots[fd] = { description: description.retain(), closeOnExec }
    if (replaced) letGo(replaced.description, fd)
    return fd
  }

  find(fd: number): Description | undefined {
    return this.slots[fd]?.description
  }

  descriptor(fd: number): Descriptor {
    const descriptor = this.slots[fd]
    if (!descriptor) throw new SystemError('EBADF')
    return descriptor
  }

  get(fd: number): Description {
    return this.descriptor(fd).description
  }

  /** Fails with `otherwise` if the descriptor is open but of another kind. */
  getAs<Kind>(fd: number, kind: abstract new (...args: never[]) => Kind, otherwise: PosixError): Kind {
    const description = this.get(fd)
    if (description instanceof kind) return description
    throw new SystemError(otherwise)
  }

  close(fd: number): void {
    const description = this.get(fd)
    this.slots[fd] = undefined
    this.lowestFree = Math.min(this.lowestFree, fd)
    letGo(description, fd)
  }
}

function letGo(description: Description, fd: number): void {
  for (const watcher of [...description.watchers]) watcher.descriptorClosed?.(fd)
  description.release()
}

const descriptorTable = (machine: Machine) => new DescriptorTable(machine)

export function descriptors(machine: Machine): DescriptorTable {
  return machine.state(descriptorTable)
}
