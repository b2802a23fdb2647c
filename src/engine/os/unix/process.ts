/** What a process can ask about itself and its system. */
import type { Int } from '../../../bundle/ids.ts'
import { undefinedBehavior, unsupported } from '../../finding.ts'
import { writeBytes, writePointer } from '../../memory/data.ts'
import { isNull, NULL, offsetBy, type Pointer } from '../../memory/pointer.ts'
import type { Machine } from '../../runtime/machine.ts'
import { type ShimTable, shim } from '../../runtime/shim.ts'
import { asIfAtStart, CStruct, checkBuffer, constant, nameOf } from '../abi.ts'
import { allocateText, readText, terminated, writeText } from '../c-strings.ts'
import { MAX_DESCRIPTORS } from '../descriptors/table.ts'
import { returningError } from '../errno.ts'
import { processOwner } from '../files/namespace.ts'
import { requireHost } from '../isolation.ts'
import { fillRandom, pageSize, processId, requireCallerInStd } from '../process.ts'
import { errorTexts, type PosixError, SystemError } from '../system-error.ts'
import { MAX_BUFFERS } from './descriptors.ts'
import { environ } from './environment.ts'

const SYSTEM_NAME = 'tsmiri'
const MAX_ENTROPY_BYTES = 256

const settings: Readonly<Record<string, (machine: Machine) => number>> = {
  _SC_PAGESIZE: pageSize,
  _SC_NPROCESSORS_CONF: ({ options }) => options.numCpus,
  _SC_NPROCESSORS_ONLN: ({ options }) => options.numCpus,
  _SC_GETPW_R_SIZE_MAX: () => 1024,
  _SC_OPEN_MAX: () => MAX_DESCRIPTORS,
  _SC_IOV_MAX: () => MAX_BUFFERS,
  _SC_CLK_TCK: () => 100,
  _SC_HOST_NAME_MAX: () => 64,
  _SC_THREAD_STACK_MIN: () => 16384,
}

function errorText(machine: Machine, number: number): string {
  const code = nameOf(machine, number, Object.keys(errorTexts) as PosixError[])
  return code ? errorTexts[code] : `Unknown error ${number}`
}

const errorStrings = () => new Map<number, Pointer>()

export const strerrorInto = returningError(
  shim(['i32', 'ptr', 'usize'], 'i32', (machine, number, buffer, room) => {
    const text = errorText(machine, number)
    if (writeText(machine, buffer, room, text)) return 0
    if (room > 0) writeBytes(machine.memory, buffer, terminated(text.slice(0, Number(room) - 1)))
    throw new SystemError('ERANGE')
  }),
)

function hostName(machine: Machine, buffer: Pointer, size: Int): number {
  if (size === 0) {
    throw undefinedBehavior('library-misuse', '`gethostname` is given a buffer of no bytes', {
      help: ['some systems then write the terminator before the start of the buffer'],
    })
  }
  const room = checkBuffer(machine, buffer, size, 'write')
  if (writeText(machine, buffer, room, SYSTEM_NAME)) return 0
  // glibc fills the buffer and fails. The others keep room for a terminator, and succeed.
  if (machine.target.env !== 'gnu') {
    writeText(machine, buffer, room, SYSTEM_NAME.slice(0, room - 1))
    return 0
  }
  writeBytes(machine.memory, buffer, terminated(SYSTEM_NAME).subarray(0, room))
  throw new SystemError('ENAMETOOLONG')
}

const userId = shim([], 'u32', (machine) => processOwner(machine).user)
const groupId = shim([], 'u32', (machine) => processOwner(machine).group)

export const processShims: ShimTable = {
  getpid: shim([], 'i32', processId),
  getuid: userId,
  geteuid: userId,
  getgid: groupId,
  getegid: groupId,
  getpagesize: shim([], 'i32', pageSize),
  sysconf: shim(['i32'], 'isize', (machine, number) => {
    const name = nameOf(machine, number, Object.keys(settings))
    if (!name) throw unsupported(`\`sysconf\` of the setting ${number} is not emulated`)
    return settings[name](machine)
  }),
  uname: shim(['ptr'], 'i32', (machine, result) => {
    if (isNull(result)) throw new SystemError('EFAULT')
    const names = new CStruct(machine, 'utsname', result).zero()
    const system = { sysname: SYSTEM_NAME, nodename: SYSTEM_NAME, release: '1.0.0', version: SYSTEM_NAME }
    for (const [field, text] of Object.entries({
      ...system,
      machine: machine.target.arch,
      domainname: '(none)',
    })) {
      if (names.has(field)) writeBytes(machine.memory, names.field(field).at, terminated(text))
    }
    return 0
  }),
  gethostname: shim(['ptr', 'usize'], 'i32', hostName),
  getpwuid_r: returningError(
    shim(['u32', 'ptr', 'ptr', 'usize', 'ptr'], 'i32', (machine, user, entry, buffer, room, result) => {
      const home = requireHost(machine, '`getpwuid_r`').homeDirectory()
      writePointer(machine.memory, result, NULL)
      const owner = processOwner(machine)
      if (user !== owner.user) return 0
      const name = 'user'
      if (!writeText(machine, buffer, room, `${name}\0${home}`)) throw new SystemError('ERANGE')
      const empty = offsetBy(buffer, name.length)
      new CStruct(machine, 'passwd', entry)
        .zero()
        .set({ pw_name: buffer, pw_dir: offsetBy(empty, 1), pw_uid: user, pw_gid: owner.group })
        .setPresent({ pw_passwd: empty, pw_gecos: empty, pw_shell: empty, pw_class: empty })
      writePointer(machine.memory, result, entry)
      return 0
    }),
  ),

  getentropy: shim(['ptr', 'usize'], 'i32', (machine, buffer, size) => {
    if (size > MAX_ENTROPY_BYTES) throw new SystemError('EIO')
    fillRandom(machine, buffer, size)
    return 0
  }),
  arc4random_buf: shim(['ptr', 'usize'], 'void', fillRandom),

  strerror_r: strerrorInto,
  strerror: shim(['i32'], 'ptr', (machine, number) => {
    const texts = machine.state(errorStrings)
    const text =
      texts.get(number) ?? asIfAtStart(machine, () => allocateText(machine, errorText(machine, number)))
    texts.set(number, text)
    return text
  }),

  // No signal is ever delivered. At start-up, std asks only that SIGPIPE be ignored.
  signal: shim(['i32', 'handle'], 'handle', (machine) => {
    requireCallerInStd(machine, 'signal')
    return constant(machine, 'SIG_DFL')
  }),
  dlsym: shim(['handle', 'ptr'], 'ptr', (machine, _library, nameAt) => {
    const name = readText(machine, nameAt)
    return name === 'environ' ? environ(machine) : (machine.foreignFunctionPointer(name) ?? NULL)
  }),
}
