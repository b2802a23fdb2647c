/** I/O completion ports: queues of packets, which the program posts or an asynchronous operation leaves. */
import type { Int } from '../../../bundle/ids.ts'
import { unsupported } from '../../finding.ts'
import { writeInt, writePointer } from '../../memory/data.ts'
import { NULL, offsetBy, type Pointer } from '../../memory/pointer.ts'
import type { Machine } from '../../runtime/machine.ts'
import { blockingShim, type ShimTable, shim } from '../../runtime/shim.ts'
import type { Routine } from '../../threads/routine.ts'
import { checkBuffer, constant } from '../abi.ts'
import { Description } from '../descriptors/description.ts'
import { Handover, waitUntil } from '../descriptors/waiting.ts'
import { setErrorNumber } from '../errno.ts'
import { SystemError } from '../system-error.ts'
import { setLastError } from './errors.ts'
import { handles, INVALID_HANDLE, type KernelObject, signedHandle } from './handles.ts'
import { errorOfStatus, IoObject, invalidHandle } from './io.ts'
import { writeAsKernel } from './kernel-writes.ts'

/** These are not in the standard library's bindings, and are the same on every Windows target. */
const ERROR_ABANDONED_WAIT_0 = 735
const FILE_SKIP_COMPLETION_PORT_ON_SUCCESS = 1
const FILE_SKIP_SET_EVENT_ON_HANDLE = 2

export interface Completion {
  readonly overlapped: Pointer
  readonly status: number
  readonly size: number
  /** Writes the operation's results, when its packet is taken. */
  readonly finish?: () => void
}

interface Packet extends Completion {
  readonly key: Int
  readonly handover: Handover
}

class CompletionPort extends Description {
  readonly name = 'a completion port'
  private readonly packets: Packet[] = []

  /** Taking a packet comes after its posting, and after all else that `handover` has been told of. */
  post(key: Int, completion: Completion, handover = new Handover()): void {
    handover.release(this.machine)
    this.packets.push({ ...completion, key, handover })
    this.notify(true)
  }

  /** Gives none, and sets the last error, if the time runs out or the port is closed. */
  *take(most: number, milliseconds: number): Routine<Packet[]> {
    const { machine, packets } = this
    const timeout = milliseconds === constant(machine, 'INFINITE') ? null : BigInt(milliseconds) * 1_000_000n
    yield* waitUntil(
      machine,
      [this],
      () => packets.length > 0 || this.isClosed,
      'a completion packet',
      timeout,
    )
    const taken = this.isClosed ? [] : packets.splice(0, most)
    if (taken.length === 0) {
      setErrorNumber(machine, this.isClosed ? ERROR_ABANDONED_WAIT_0 : constant(machine, 'WAIT_TIMEOUT'))
    }
    for (const { handover, finish } of taken) {
      handover.acquire(machine)
      finish?.()
    }
    return taken
  }

  protected override close(): void {
    this.notify()
  }
}

/** What a handle refers to if its operations end in packets. */
export class AsynchronousObject implements KernelObject {
  readonly kind = 'device'
  association: { readonly port: CompletionPort; readonly key: Int } | null = null
  /** Whether an operation that ends at once leaves no packet. */
  skipsPortOnSuccess = false
}

function portOf(machine: Machine, call: string, handle: Int): CompletionPort {
  const object = handles(machine).get(handle)
  if (object instanceof IoObject && object.description instanceof CompletionPort) return object.description
  throw invalidHandle(call)
}

function asynchronousObject(machine: Machine, call: string, handle: Int): AsynchronousObject {
  const object = handles(machine).get(handle)
  if (!object) throw invalidHandle(call)
  if (object instanceof AsynchronousObject) return object
  throw unsupported(
    `\`${call}\` is not emulated for files, pipes or sockets, which have no overlapped I/O here`,
  )
}

function createPort(machine: Machine, file: Int, existing: Int, key: Int): Int {
  const call = 'CreateIoCompletionPort'
  const object =
    signedHandle(machine, file) === INVALID_HANDLE ? null : asynchronousObject(machine, call, file)
  if (object ? object.association : existing !== 0) {
    // This function fails with null, where others that give a handle fail with -1.
    setLastError(machine, 'ERROR_INVALID_PARAMETER')
    return 0
  }
  const handle = existing || handles(machine).add(new IoObject(new CompletionPort(machine)))
  if (object) object.association = { port: portOf(machine, call, handle), key }
  return handle
}

function* takeMany(
  machine: Machine,
  handle: Int,
  entries: Pointer,
  most: number,
  countAt: Pointer,
  milliseconds: number,
): Routine<number> {
  const port = portOf(machine, 'GetQueuedCompletionStatusEx', handle)
  if (most === 0) throw new SystemError('ERROR_INVALID_PARAMETER')
  // An `OVERLAPPED_ENTRY` has four fields, each in a word of its own.
  const word = machine.target.pointerSize
  checkBuffer(machine, entries, most * 4 * word, 'write')
  const packets = yield* port.take(most, milliseconds)
  for (const [index, { key, overlapped, status, size }] of packets.entries()) {
    // mio passes the array by a shared borrow, so an ordinary write would stop every program that uses tokio.
    writeAsKernel(machine, offsetBy(entries, index * 4 * word), [
      [0, word, key],
      [word, word, overlapped],
      [2 * word, word, status],
      [3 * word, 4, size],
    ])
  }
  writeInt(machine.memory, countAt, 4, packets.length)
  return Number(packets.length > 0)
}

export const completionPortShims: ShimTable = {
  // The last argument only holds threads back, as any schedule may.
  CreateIoCompletionPort: shim(['handle', 'handle', 'usize', 'u32'], 'handle', createPort),
  PostQueuedCompletionStatus: shim(
    ['handle', 'u32', 'usize', 'ptr'],
    'i32',
    (machine, handle, size, key, overlapped) => {
      portOf(machine, 'PostQueuedCompletionStatus', handle).post(key, { overlapped, status: 0, size })
      return 1
    },
  ),
  GetQueuedCompletionStatus: blockingShim(
    ['handle', 'ptr', 'ptr', 'ptr', 'u32'],
    'i32',
    function* (machine, handle, sizeAt, keyAt, overlappedAt, milliseconds) {
      const { memory, target } = machine
      const packet = (yield* portOf(machine, 'GetQueuedCompletionStatus', handle).take(1, milliseconds)).at(0)
      writePointer(memory, overlappedAt, packet?.overlapped ?? NULL)
      if (!packet) return 0
      writeInt(memory, sizeAt, 4, packet.size)
      writeInt(memory, keyAt, target.pointerSize, packet.key)
      if (packet.status !== 0) setErrorNumber(machine, errorOfStatus(machine, packet.status))
      return Number(packet.status === 0)
    },
  ),
  // No procedure call is ever queued to a thread, so it makes no difference whether the wait is alertable.
  GetQueuedCompletionStatusEx: blockingShim(['handle', 'ptr', 'u32', 'ptr', 'u32', 'i32'], 'i32', takeMany),
  SetFileCompletionNotificationModes: shim(['handle', 'u8'], 'i32', (machine, handle, modes) => {
    const object = asynchronousObject(machine, 'SetFileCompletionNotificationModes', handle)
    if (modes & ~(FILE_SKIP_COMPLETION_PORT_ON_SUCCESS | FILE_SKIP_SET_EVENT_ON_HANDLE)) {
      throw new SystemError('ERROR_INVALID_PARAMETER')
    }
    object.skipsPortOnSuccess ||= (modes & FILE_SKIP_COMPLETION_PORT_ON_SUCCESS) !== 0
    return 1
  }),
}
