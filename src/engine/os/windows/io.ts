/** Handles that can be read and written, and the functions on any handle. */
import type { Int } from '../../../bundle/ids.ts'
import { aborted, type Finding, unsupported } from '../../finding.ts'
import { readInt, writeInt } from '../../memory/data.ts'
import { isNull, type Pointer } from '../../memory/pointer.ts'
import type { Machine } from '../../runtime/machine.ts'
import { blockingShim, type Shim, type ShimTable, shim } from '../../runtime/shim.ts'
import type { Routine } from '../../threads/routine.ts'
import { CStruct, constant, flagsOf, nameOf } from '../abi.ts'
import type { Description } from '../descriptors/description.ts'
import { standardStreams } from '../descriptors/standard-streams.ts'
import { createPipe } from '../descriptors/stream.ts'
import { type ProgramBuffer, readInto, writeFrom } from '../descriptors/transfer.ts'
import { OpenFile } from '../files/open-file.ts'
import { SystemError } from '../system-error.ts'
import { errorNumber } from './errors.ts'
import { CURRENT_PROCESS, CURRENT_THREAD, handles, type KernelObject, signedHandle } from './handles.ts'

export class IoObject implements KernelObject {
  readonly kind = 'file'
  readonly description: Description
  deleteOnClose = false

  constructor(description: Description) {
    this.description = description.retain()
  }

  close(): void {
    const { description } = this
    try {
      if (this.deleteOnClose && description instanceof OpenFile) description.removeName()
    } finally {
      description.release()
    }
  }
}

/** Windows ends a process for this under a debugger, or with strict handle checks. */
export function invalidHandle(call: string): Finding {
  return aborted(`\`${call}\` was given a handle that is not open, or is of the wrong kind`)
}

export function ioObject(machine: Machine, call: string, handle: Int): IoObject {
  const object = handles(machine).get(handle)
  if (object instanceof IoObject) return object
  throw invalidHandle(call)
}

export function fileOf(machine: Machine, call: string, handle: Int): OpenFile {
  const { description } = ioObject(machine, call, handle)
  if (description instanceof OpenFile) return description
  throw unsupported(`\`${call}\` on ${description.name} is not emulated`)
}

function writeHandle(machine: Machine, at: Pointer, object: KernelObject): void {
  writeInt(machine.memory, at, machine.target.pointerSize, handles(machine).add(object))
}

const streamNames = ['STD_INPUT_HANDLE', 'STD_OUTPUT_HANDLE', 'STD_ERROR_HANDLE']
const standardHandles = (machine: Machine) =>
  standardStreams(machine).map((stream) => handles(machine).add(new IoObject(stream)))

/** The `NTSTATUS` values that std's bindings lack, with their Win32 errors, from [MS-ERREF]. */
const errorsByStatus = new Map([
  [0xc0000008, 'ERROR_INVALID_HANDLE'],
  [0xc000000d, 'ERROR_INVALID_PARAMETER'],
  [0xc0000011, 'ERROR_HANDLE_EOF'],
  [0xc0000022, 'ERROR_ACCESS_DENIED'],
  [0xc0000034, 'ERROR_FILE_NOT_FOUND'],
  [0xc000007f, 'ERROR_DISK_FULL'],
  [0xc00000a2, 'ERROR_WRITE_PROTECT'],
  [0xc0000120, 'ERROR_OPERATION_ABORTED'],
  [0xc000014b, 'ERROR_BROKEN_PIPE'],
  [0xc0000185, 'ERROR_IO_DEVICE'],
  [0xc0000225, 'ERROR_NOT_FOUND'],
  [0x00000103, 'ERROR_IO_PENDING'],
])
/** Any Win32 error is a status in this facility. */
const WIN32_STATUS = 0xc0070000

export function errorOfStatus(machine: Machine, status: number): number {
  if (status === 0 || status >>> 16 === WIN32_STATUS >>> 16) return status & 0xffff
  return constant(machine, errorsByStatus.get(status >>> 0) ?? 'ERROR_MR_MID_NOT_FOUND')
}

type Transfer = (description: Description, buffer: ProgramBuffer) => Routine<number>

const read: Transfer = (description, buffer) => readInto(description, [buffer])
const write: Transfer = (description, buffer) => writeFrom(description, [buffer])

function nativeTransfer(call: string, transfer: Transfer): Shim {
  return blockingShim(
    ['handle', 'handle', 'ptr', 'ptr', 'ptr', 'ptr', 'u32', 'ptr', 'ptr'],
    'i32',
    function* (machine, handle, event, routine, context, statusAt, at, size, offset, key) {
      if (event !== 0 || ![routine, context, key].every(isNull)) {
        throw unsupported(`asynchronous use of \`${call}\` is not emulated`)
      }
      const { description } = ioObject(machine, call, handle)
      let status = 0
      let count = 0
      try {
        // Unlike `pread`, a transfer at an offset moves the file's position.
        if (!isNull(offset))
          fileOf(machine, call, handle).seek('start', readInt(machine.memory, offset, 8, true))
        count = yield* transfer(description, { at, size })
        if (count === 0 && size > 0) status = constant(machine, 'STATUS_END_OF_FILE')
      } catch (error) {
        if (!(error instanceof SystemError)) throw error
        status = WIN32_STATUS | errorNumber(machine, error.code)
      }
      new CStruct(machine, 'IO_STATUS_BLOCK', statusAt).set({
        'Anonymous.Status': status,
        Information: count,
      })
      return status | 0
    },
  )
}

function win32Transfer(call: string, transfer: Transfer): Shim {
  return blockingShim(
    ['handle', 'ptr', 'u32', 'ptr', 'ptr'],
    'i32',
    function* (machine, handle, at, size, countAt, overlapped) {
      if (!isNull(overlapped)) throw unsupported(`\`${call}\` with \`lpOverlapped\` is not emulated`)
      const { description } = ioObject(machine, call, handle)
      writeInt(machine.memory, countAt, 4, 0)
      const count = yield* transfer(description, { at, size })
      if (count === 0 && size > 0 && description.status().kind === 'fifo') throw new SystemError('EPIPE')
      writeInt(machine.memory, countAt, 4, count)
      return 1
    },
  )
}

function isPseudoHandle(machine: Machine, handle: Int): boolean {
  return [CURRENT_PROCESS, CURRENT_THREAD].includes(signedHandle(machine, handle))
}

/** The standard streams are never consoles, so that text passes through them as UTF-8. */
function notAConsole(): never {
  throw new SystemError('ERROR_INVALID_HANDLE')
}

export const ioShims: ShimTable = {
  GetStdHandle: shim(['u32'], 'handle', (machine, which) => {
    const name = nameOf(machine, which, streamNames)
    if (!name) throw new SystemError('ERROR_INVALID_HANDLE')
    return machine.state(standardHandles)[streamNames.indexOf(name)]
  }),
  CloseHandle: shim(['handle'], 'i32', (machine, handle) => {
    if (!isPseudoHandle(machine, handle) && !handles(machine).close(handle))
      throw invalidHandle('CloseHandle')
    return 1
  }),
  DuplicateHandle: shim(
    ['handle', 'handle', 'handle', 'ptr', 'u32', 'i32', 'u32'],
    'i32',
    (machine, fromProcess, handle, toProcess, result, _access, _inherit, word) => {
      const flags = flagsOf(machine, 'DuplicateHandle', word, [
        'DUPLICATE_SAME_ACCESS',
        'DUPLICATE_CLOSE_SOURCE',
      ])
      const isLocal = [fromProcess, toProcess].every(
        (each) => signedHandle(machine, each) === CURRENT_PROCESS,
      )
      if (!isLocal || !flags.has('DUPLICATE_SAME_ACCESS') || isPseudoHandle(machine, handle)) {
        throw unsupported(
          '`DuplicateHandle` is emulated only for a real handle, in one process, with the same access',
        )
      }
      const object = handles(machine).get(handle)
      if (!object) throw invalidHandle('DuplicateHandle')
      writeHandle(machine, result, object)
      if (flags.has('DUPLICATE_CLOSE_SOURCE')) handles(machine).close(handle)
      return 1
    },
  ),
  CreatePipe: shim(['ptr', 'ptr', 'ptr', 'u32'], 'i32', (machine, readerAt, writerAt) => {
    const [reader, writer] = createPipe(machine)
    writeHandle(machine, readerAt, new IoObject(reader))
    writeHandle(machine, writerAt, new IoObject(writer))
    return 1
  }),
  NtReadFile: nativeTransfer('NtReadFile', read),
  NtWriteFile: nativeTransfer('NtWriteFile', write),
  ReadFile: win32Transfer('ReadFile', read),
  WriteFile: win32Transfer('WriteFile', write),
  RtlNtStatusToDosError: shim(['i32'], 'u32', errorOfStatus),
  GetFileType: shim(['handle'], 'u32', (machine, handle) => {
    const { kind } = ioObject(machine, 'GetFileType', handle).description.status()
    return constant(
      machine,
      `FILE_TYPE_${kind === 'fifo' || kind === 'socket' ? 'PIPE' : kind === 'character' ? 'CHAR' : 'DISK'}`,
    )
  }),
  GetConsoleMode: shim(['handle', 'ptr'], 'i32', notAConsole),
  GetConsoleScreenBufferInfo: shim(['handle', 'ptr'], 'i32', notAConsole),
  SetConsoleTextAttribute: shim(['handle', 'u16'], 'i32', notAConsole),
}
