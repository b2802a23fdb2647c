/** The file actions and attributes of `posix_spawn`, and the sets of signals that the latter take. */
import { undefinedBehavior, unsupported } from '../../finding.ts'
import { fillBytes, readBytes, readInt, writeInt } from '../../memory/data.ts'
import { offsetBy, type Pointer } from '../../memory/pointer.ts'
import type { Machine } from '../../runtime/machine.ts'
import { type ShimTable, shim } from '../../runtime/shim.ts'
import { flagsOf, systemType } from '../abi.ts'
import { readText } from '../c-strings.ts'
import { MAX_DESCRIPTORS } from '../descriptors/table.ts'
import { returningError } from '../errno.ts'
import { SystemError } from '../system-error.ts'

export type FileAction =
  | { kind: 'copy'; from: number; to: number }
  | { kind: 'close'; fd: number }
  | { kind: 'enter'; directory: string }

/** Objects of an opaque C type. The program's memory holds only a number, so that it may be moved. */
function opaqueObjects<Value>(typeName: string, initial: () => Value) {
  const table = () => ({ made: 0, live: new Map<number, Value>() })
  const numberAt = ({ memory }: Machine, at: Pointer) => Number(readInt(memory, at, 4, false))
  function get(machine: Machine, at: Pointer): Value {
    const value = machine.state(table).live.get(numberAt(machine, at))
    if (value) return value
    throw undefinedBehavior(
      'library-misuse',
      `use of a \`${typeName}\` that is not initialised, or was destroyed`,
    )
  }
  const init = shim(['ptr'], 'i32', (machine, at) => {
    const [objects, { size, align }] = [machine.state(table), systemType(machine, typeName)]
    fillBytes(machine.memory, at, size, 0, align)
    writeInt(machine.memory, at, 4, ++objects.made)
    objects.live.set(objects.made, initial())
    return 0
  })
  const destroy = shim(['ptr'], 'i32', (machine, at) => {
    get(machine, at)
    machine.state(table).live.delete(numberAt(machine, at))
    return 0
  })
  return { get, init, destroy }
}

export const fileActions = opaqueObjects<FileAction[]>('posix_spawn_file_actions_t', () => [])
export const attributes = opaqueObjects('posix_spawnattr_t', () => ({ leadsGroup: false }))

function addAction(machine: Machine, at: Pointer, action: FileAction, ...fds: number[]): number {
  if (fds.some((fd) => fd < 0 || fd >= MAX_DESCRIPTORS)) throw new SystemError('EBADF')
  fileActions.get(machine, at).push(action)
  return 0
}

/** On Linux a set is an array of `unsigned long`, and on macOS one 32-bit word. */
function addSignal(machine: Machine, set: Pointer, signal: number): number {
  const { target, memory } = machine
  const [wordSize, most] = target.os === 'linux' ? [target.pointerSize, 64] : [4, 31]
  if (signal < 1 || signal > most) throw new SystemError('EINVAL')
  const at = offsetBy(set, ((signal - 1) >> 3) ^ (target.littleEndian ? 0 : wordSize - 1))
  writeInt(memory, at, 1, Number(readInt(memory, at, 1, false)) | (1 << ((signal - 1) & 7)))
  return 0
}

export const spawnSettingShims: ShimTable = {
  posix_spawn_file_actions_init: fileActions.init,
  posix_spawn_file_actions_destroy: fileActions.destroy,
  posix_spawn_file_actions_adddup2: returningError(
    shim(['ptr', 'i32', 'i32'], 'i32', (machine, at, from, to) =>
      addAction(machine, at, { kind: 'copy', from, to }, from, to),
    ),
  ),
  posix_spawn_file_actions_addclose: returningError(
    shim(['ptr', 'i32'], 'i32', (machine, at, fd) => addAction(machine, at, { kind: 'close', fd }, fd)),
  ),
  posix_spawn_file_actions_addchdir_np: shim(['ptr', 'ptr'], 'i32', (machine, at, path) =>
    addAction(machine, at, { kind: 'enter', directory: readText(machine, path) }),
  ),

  posix_spawnattr_init: attributes.init,
  posix_spawnattr_destroy: attributes.destroy,
  posix_spawnattr_setflags: shim(['ptr', 'i16'], 'i32', (machine, at, word) => {
    const known = ['POSIX_SPAWN_SETSIGDEF', 'POSIX_SPAWN_SETPGROUP', 'POSIX_SPAWN_SETSID'] as const
    const flags = flagsOf(machine, 'posix_spawnattr_setflags', word, known)
    attributes.get(machine, at).leadsGroup =
      flags.has('POSIX_SPAWN_SETPGROUP') || flags.has('POSIX_SPAWN_SETSID')
    return 0
  }),
  posix_spawnattr_setpgroup: shim(['ptr', 'i32'], 'i32', (machine, at, group) => {
    attributes.get(machine, at)
    if (group !== 0) throw unsupported("starting a process in another one's group is not emulated")
    return 0
  }),
  // A child begins with the default action for every signal, and so for any set of them.
  posix_spawnattr_setsigdefault: shim(['ptr', 'ptr'], 'i32', (machine, at, set) => {
    attributes.get(machine, at)
    readBytes(machine.memory, set, systemType(machine, 'sigset_t').size)
    return 0
  }),

  sigemptyset: shim(['ptr'], 'i32', (machine, set) => {
    const { size, align } = systemType(machine, 'sigset_t')
    fillBytes(machine.memory, set, size, 0, align)
    return 0
  }),
  sigaddset: shim(['ptr', 'i32'], 'i32', addSignal),
}
