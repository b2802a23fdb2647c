/** Polling through `\Device\Afd`, by which mio has a completion port tell it of a socket's readiness. */
import type { Int } from '../../../../bundle/ids.ts'
import { hex, unsupported } from '../../../finding.ts'
import { readBytes, readInt, writeInt } from '../../../memory/data.ts'
import { isNull, offsetBy, type Pointer } from '../../../memory/pointer.ts'
import type { Machine } from '../../../runtime/machine.ts'
import { type ShimTable, shim } from '../../../runtime/shim.ts'
import { CStruct, checkBuffer, constant } from '../../abi.ts'
import type { Watcher } from '../../descriptors/description.ts'
import { Handover } from '../../descriptors/waiting.ts'
import type { Socket } from '../../network/socket.ts'
import { AsynchronousObject } from '../completion-ports.ts'
import { handles } from '../handles.ts'
import { invalidHandle } from '../io.ts'
import { type Field, writeAsKernel } from '../kernel-writes.ts'
import { LOCAL_CLOSE, socketEvents } from './events.ts'
import { SocketObject } from './objects.ts'

const IOCTL_AFD_POLL = 0x12024
const STATUS_SUCCESS = 0
const STATUS_INVALID_HANDLE = 0xc0000008 | 0
const STATUS_INVALID_PARAMETER = 0xc000000d | 0
const STATUS_CANCELLED = 0xc0000120 | 0
const STATUS_NOT_FOUND = 0xc0000225 | 0

/** An `AFD_POLL_INFO` starts with a time-out, a count and a switch. Each entry is a handle, events and a status. */
const COUNT_OFFSET = 8
const EXCLUSIVE_OFFSET = 12
const ENTRIES_OFFSET = 16
const NO_TIMEOUT = 2n ** 63n - 1n

function entryOffset({ target }: Machine, index: number): number {
  return ENTRIES_OFFSET + index * (target.pointerSize + 8)
}

interface Entry {
  readonly handle: Int
  readonly socket: Socket
  readonly events: number
}

/** Where a request's results go. `context` is what its packet carries. */
interface Results {
  readonly statusAt: Pointer
  readonly output: Pointer
  readonly context: Pointer
}

class AfdDevice extends AsynchronousObject {
  readonly pending = new Set<PollRequest>()

  close(): void {
    for (const request of this.pending) request.cancel()
  }
}

/** It ends once, when any of its sockets has an event that it asks for. */
class PollRequest implements Watcher {
  readonly results: Results
  private readonly machine: Machine
  private readonly device: AfdDevice
  private readonly entries: readonly Entry[]
  /** The packet comes after the request, as well as after what ended it. */
  private readonly handover = new Handover()

  constructor(machine: Machine, device: AfdDevice, entries: readonly Entry[], results: Results) {
    this.machine = machine
    this.device = device
    this.entries = entries
    this.results = results
  }

  /** Gives the call's status. */
  start(): number {
    const { machine, device } = this
    const ready = this.ready()
    if (ready.length > 0) {
      this.report(STATUS_SUCCESS, ready)
      if (!device.skipsPortOnSuccess) this.post(STATUS_SUCCESS, ready, () => {})
      return STATUS_SUCCESS
    }
    this.handover.release(machine)
    device.pending.add(this)
    for (const { socket } of this.entries) socket.watchers.add(this)
    return constant(machine, 'STATUS_PENDING')
  }

  changed(): void {
    const ready = this.ready()
    if (ready.length > 0) this.end(STATUS_SUCCESS, ready)
  }

  closed(): void {
    const gone = this.entries.filter(({ socket }) => socket.isClosed)
    this.end(
      STATUS_SUCCESS,
      gone.map((entry) => ({ ...entry, events: LOCAL_CLOSE })),
    )
  }

  cancel(): void {
    this.end(STATUS_CANCELLED, [])
  }

  private ready(): Entry[] {
    const all = this.entries.map((entry) => ({ ...entry, events: entry.events & socketEvents(entry.socket) }))
    return all.filter(({ events }) => events !== 0)
  }

  private end(status: number, ready: readonly Entry[]): void {
    if (!this.device.pending.delete(this)) return
    for (const { socket } of this.entries) socket.watchers.delete(this)
    this.post(status, ready, () => this.report(status, ready))
  }

  private post(status: number, ready: readonly Entry[], report: () => void): void {
    const { association } = this.device
    const finish = () => {
      for (const { socket } of ready) socket.acquireChanges()
      report()
    }
    const completion = { overlapped: this.results.context, status, size: this.sizeOf(ready), finish }
    association?.port.post(association.key, completion, this.handover)
  }

  private sizeOf(ready: readonly Entry[]): number {
    return ready.length > 0 ? entryOffset(this.machine, ready.length) : 0
  }

  private report(status: number, ready: readonly Entry[]): void {
    const { machine, results } = this
    const word = machine.target.pointerSize
    writeAsKernel(machine, results.statusAt, [
      [0, word, status >>> 0],
      [word, word, this.sizeOf(ready)],
    ])
    if (status !== STATUS_SUCCESS) return
    const fields = ready.flatMap(({ handle, events }, index): Field[] => {
      const offset = entryOffset(machine, index)
      return [
        [offset, word, handle],
        [offset + word, 4, events],
        [offset + word + 4, 4, STATUS_SUCCESS],
      ]
    })
    writeAsKernel(machine, results.output, [[COUNT_OFFSET, 4, ready.length], ...fields])
  }
}

function deviceOf(machine: Machine, call: string, handle: Int): AfdDevice {
  const object = handles(machine).get(handle)
  if (!object) throw invalidHandle(call)
  if (object instanceof AfdDevice) return object
  throw unsupported(`\`${call}\` is emulated only for \`\\Device\\Afd\``)
}

/** `size` is the smaller of the sizes of the input and the output. */
function poll(machine: Machine, device: AfdDevice, input: Pointer, size: number, results: Results): number {
  const { memory, target } = machine
  const integerAt = (offset: number, bytes: number) => readInt(memory, offsetBy(input, offset), bytes, false)
  const count = size < ENTRIES_OFFSET ? 0 : Number(integerAt(COUNT_OFFSET, 4))
  if (count === 0 || size < entryOffset(machine, count)) return STATUS_INVALID_PARAMETER
  if (integerAt(0, 8) !== NO_TIMEOUT || integerAt(EXCLUSIVE_OFFSET, 4) !== 0) {
    throw unsupported('a poll of AFD that is exclusive, or has a time-out, is not emulated')
  }
  checkBuffer(machine, results.output, size, 'write')
  const entries: Entry[] = []
  for (let index = 0; index < count; index++) {
    const offset = entryOffset(machine, index)
    const handle = integerAt(offset, target.pointerSize)
    const object = handles(machine).get(handle)
    if (!(object instanceof SocketObject)) return STATUS_INVALID_HANDLE
    entries.push({ handle, socket: object.socket, events: Number(integerAt(offset + target.pointerSize, 4)) })
  }
  return new PollRequest(machine, device, entries, results).start()
}

function objectName(machine: Machine, attributes: Pointer): string {
  const name = new CStruct(
    machine,
    'UNICODE_STRING',
    new CStruct(machine, 'OBJECT_ATTRIBUTES', attributes).pointer('ObjectName'),
  )
  return new TextDecoder('utf-16le').decode(
    readBytes(machine.memory, name.pointer('Buffer'), name.int('Length')),
  )
}

function setStatus(machine: Machine, at: Pointer, status: number): number {
  new CStruct(machine, 'IO_STATUS_BLOCK', at).set({ 'Anonymous.Status': status, Information: 0 })
  return status
}

export const afdShims: ShimTable = {
  NtCreateFile: shim(
    ['ptr', 'u32', 'ptr', 'ptr', 'ptr', 'u32', 'u32', 'u32', 'u32', 'ptr', 'u32'],
    'i32',
    (machine, handleAt, _access, attributes, statusAt) => {
      if (!/^\\Device\\Afd(\\|$)/i.test(objectName(machine, attributes))) {
        throw unsupported('`NtCreateFile` is emulated only for `\\Device\\Afd`')
      }
      writeInt(machine.memory, handleAt, machine.target.pointerSize, handles(machine).add(new AfdDevice()))
      return setStatus(machine, statusAt, STATUS_SUCCESS)
    },
  ),
  NtDeviceIoControlFile: shim(
    ['handle', 'handle', 'ptr', 'ptr', 'ptr', 'u32', 'ptr', 'u32', 'ptr', 'u32'],
    'i32',
    (machine, handle, event, routine, context, statusAt, code, input, inputSize, output, outputSize) => {
      const device = deviceOf(machine, 'NtDeviceIoControlFile', handle)
      if (code !== IOCTL_AFD_POLL) throw unsupported(`AFD's control code ${hex(code)} is not emulated`)
      if (event !== 0 || !isNull(routine) || isNull(context) || !device.association) {
        throw unsupported('a poll of AFD is emulated only if it ends in a completion port')
      }
      return poll(machine, device, input, Math.min(inputSize, outputSize), { statusAt, output, context })
    },
  ),
  NtCancelIoFileEx: shim(['handle', 'ptr', 'ptr'], 'i32', (machine, handle, which, statusAt) => {
    const requests = [...deviceOf(machine, 'NtCancelIoFileEx', handle).pending].filter(
      ({ results }) => isNull(which) || results.statusAt.address === which.address,
    )
    for (const request of requests) request.cancel()
    return setStatus(machine, statusAt, requests.length > 0 ? STATUS_SUCCESS : STATUS_NOT_FOUND)
  }),
}
