/** Winsock's `select`, whose sets are counted arrays of handles. */
import type { Int } from '../../../../bundle/ids.ts'
import { readInt, writeInt } from '../../../memory/data.ts'
import { isNull, offsetBy, type Pointer } from '../../../memory/pointer.ts'
import type { Machine } from '../../../runtime/machine.ts'
import { blockingShim } from '../../../runtime/shim.ts'
import { CStruct } from '../../abi.ts'
import { SECOND } from '../../clocks.ts'
import { waitUntil } from '../../descriptors/waiting.ts'
import type { Socket } from '../../network/socket.ts'
import { SystemError } from '../../system-error.ts'
import { ABORT, ACCEPT, CONNECT_FAIL, DISCONNECT, RECEIVE, SEND, socketEvents } from './events.ts'
import { checkStarted, socketOf } from './objects.ts'

class SocketSet {
  readonly members: readonly { handle: Int; socket: Socket }[]
  private readonly machine: Machine
  private readonly set: CStruct
  private readonly wanted: number

  constructor(machine: Machine, at: Pointer, wanted: number) {
    this.machine = machine
    this.set = new CStruct(machine, 'FD_SET', at)
    this.wanted = wanted
    this.members = Array.from({ length: this.set.number('fd_count') }, (_, index) => {
      const handle = readInt(machine.memory, this.slot(index), machine.target.pointerSize, false)
      return { handle, socket: socketOf(machine, handle) }
    })
  }

  ready(): SocketSet['members'] {
    return this.members.filter(({ socket }) => socketEvents(socket) & this.wanted)
  }

  /** Leaves only those that are ready in the program's set, and counts them. */
  narrow(): number {
    const { memory, target } = this.machine
    const ready = this.ready()
    for (const [index, { handle, socket }] of ready.entries()) {
      socket.acquireChanges()
      writeInt(memory, this.slot(index), target.pointerSize, handle)
    }
    this.set.set({ fd_count: ready.length })
    return ready.length
  }

  private slot(index: number): Pointer {
    return offsetBy(this.set.field('fd_array').at, index * this.machine.target.pointerSize)
  }
}

function readTimeout(machine: Machine, at: Pointer): bigint | null {
  if (isNull(at)) return null
  const time = new CStruct(machine, 'TIMEVAL', at)
  const timeout = BigInt(time.int('tv_sec')) * SECOND + BigInt(time.int('tv_usec')) * 1000n
  if (timeout < 0n) throw new SystemError('EINVAL')
  return timeout
}

export const select = blockingShim(
  ['i32', 'ptr', 'ptr', 'ptr', 'ptr'],
  'i32',
  function* (machine, _ignored, reading, writing, failing, timeoutAt) {
    checkStarted(machine)
    const setAt = (at: Pointer, wanted: number) => (isNull(at) ? [] : [new SocketSet(machine, at, wanted)])
    const sets = [
      ...setAt(reading, RECEIVE | ACCEPT | DISCONNECT | ABORT),
      ...setAt(writing, SEND),
      ...setAt(failing, CONNECT_FAIL),
    ]
    const sockets = sets.flatMap(({ members }) => members.map(({ socket }) => socket))
    if (sockets.length === 0) throw new SystemError('EINVAL')
    const isAnyReady = () => sets.some((set) => set.ready().length > 0)
    yield* waitUntil(machine, sockets, isAnyReady, 'a socket in `select`', readTimeout(machine, timeoutAt))
    return sets.reduce((count, set) => count + set.narrow(), 0)
  },
)
