/** What a process can ask about itself and its system. */
import { hex, ProcessExit, unsupported } from '../../finding.ts'
import { readInt } from '../../memory/data.ts'
import { NULL } from '../../memory/pointer.ts'
import type { Machine } from '../../runtime/machine.ts'
import { type ShimTable, shim } from '../../runtime/shim.ts'
import { CStruct } from '../abi.ts'
import { readText } from '../c-strings.ts'
import { lastErrorPlace, setErrorNumber } from '../errno.ts'
import { fillRandom, pageSize, processId, requireCallerInStd } from '../process.ts'
import { SystemError } from '../system-error.ts'
import { CURRENT_PROCESS } from './handles.ts'
import { writeWide } from './wide-strings.ts'

/** One module stands for all the system's libraries. */
const SYSTEM_MODULE = 0x10000
const ALLOCATION_GRANULARITY = 0x10000
/** `FORMAT_MESSAGE_FROM_SYSTEM | FORMAT_MESSAGE_IGNORE_INSERTS`. */
const PLAIN_SYSTEM_MESSAGE = 0x1200
const BCRYPT_RNG_ALG_HANDLE = 0x81
const BCRYPT_USE_SYSTEM_PREFERRED_RNG = 2

/** Made from the error's name: `ERROR_FILE_NOT_FOUND` gives "File not found." */
function errorText(machine: Machine, number: number): string {
  for (const [name, value] of machine.bundle.manifest.systemConstants) {
    if (value !== number || !name.startsWith('ERROR_')) continue
    const words = name.slice('ERROR_'.length).replaceAll('_', ' ')
    return `${words[0]}${words.slice(1).toLowerCase()}.`
  }
  return `Unknown error ${number}.`
}

const moduleHandle = shim(['ptr'], 'handle', (machine) => {
  requireCallerInStd(machine, 'GetModuleHandle')
  return SYSTEM_MODULE
})

export const processShims: ShimTable = {
  ExitProcess: shim(['u32'], 'never', (_, code) => {
    throw new ProcessExit(code | 0)
  }),
  GetCurrentProcess: shim([], 'handle', () => CURRENT_PROCESS),
  GetCurrentProcessId: shim([], 'u32', processId),
  GetSystemInfo: shim(['ptr'], 'void', (machine, result) => {
    const { numCpus } = machine.options
    new CStruct(machine, 'SYSTEM_INFO', result).zero().set({
      dwPageSize: pageSize(machine),
      dwAllocationGranularity: Math.max(ALLOCATION_GRANULARITY, pageSize(machine)),
      dwNumberOfProcessors: numCpus,
      dwActiveProcessorMask: (1n << BigInt(numCpus)) - 1n,
    })
  }),

  GetLastError: shim([], 'u32', (machine) =>
    Number(readInt(machine.memory, lastErrorPlace(machine), 4, false)),
  ),
  SetLastError: shim(['u32'], 'void', setErrorNumber),
  FormatMessageW: shim(
    ['u32', 'ptr', 'u32', 'u32', 'ptr', 'u32', 'ptr'],
    'u32',
    (machine, word, _source, number, _language, buffer, room) => {
      if (word !== PLAIN_SYSTEM_MESSAGE) {
        throw unsupported(`\`FormatMessageW\` with the flags ${hex(word)} is not emulated`)
      }
      const text = errorText(machine, number)
      if (text.length >= room) throw new SystemError('ERROR_INSUFFICIENT_BUFFER')
      writeWide(machine, buffer, text)
      return text.length
    },
  ),

  GetModuleHandleA: moduleHandle,
  GetModuleHandleW: moduleHandle,
  GetProcAddress: shim(['handle', 'ptr'], 'ptr', (machine, _module, name) => {
    const found = machine.foreignFunctionPointer(readText(machine, name))
    if (!found) throw new SystemError('ERROR_PROC_NOT_FOUND')
    return found
  }),
  // std's handler is for a stack overflow, which the engine reports by itself.
  AddVectoredExceptionHandler: shim(['u32', 'ptr'], 'ptr', (machine) => {
    requireCallerInStd(machine, 'AddVectoredExceptionHandler')
    return { ...NULL, address: 1 }
  }),

  ProcessPrng: shim(['ptr', 'usize'], 'i32', (machine, buffer, size) => {
    fillRandom(machine, buffer, size)
    return 1
  }),
  // The exported name of `RtlGenRandom`.
  SystemFunction036: shim(['ptr', 'u32'], 'u8', (machine, buffer, size) => {
    fillRandom(machine, buffer, size)
    return 1
  }),
  BCryptGenRandom: shim(['handle', 'ptr', 'u32', 'u32'], 'int', (machine, algorithm, buffer, size, word) => {
    const isPreferred = algorithm === 0 && word === BCRYPT_USE_SYSTEM_PREFERRED_RNG
    if (!isPreferred && !(algorithm === BCRYPT_RNG_ALG_HANDLE && word === 0)) {
      throw unsupported("`BCryptGenRandom` is emulated only for the system's own generator")
    }
    fillRandom(machine, buffer, size)
    return 0
  }),
}
