/** Starting a child process, waiting for it, and sending it a signal. */
import { unsupported } from '../../finding.ts'
import { readPointer, writeInt } from '../../memory/data.ts'
import { isNull, offsetBy, type Pointer } from '../../memory/pointer.ts'
import type { Machine } from '../../runtime/machine.ts'
import { blockingShim, type Shim, type ShimTable, shim } from '../../runtime/shim.ts'
import type { Routine } from '../../threads/routine.ts'
import { constant, flagsOf, nameOf } from '../abi.ts'
import { readText } from '../c-strings.ts'
import type { Description } from '../descriptors/description.ts'
import { descriptors, MAX_DESCRIPTORS } from '../descriptors/table.ts'
import { returningError } from '../errno.ts'
import { currentDirectory, joinPath } from '../files/namespace.ts'
import { isCalledByStd } from '../process.ts'
import { SystemError } from '../system-error.ts'
import { variable } from '../unix/environment.ts'
import { childrenOn, existingChildren } from './children.ts'
import { hostProcesses } from './permission.ts'
import { attributes, type FileAction, fileActions, spawnSettingShims } from './spawn-settings.ts'

const DEFAULT_SEARCH_PATH = '/bin:/usr/bin'

/** Node can hand a process nothing else. */
function checkedAsUnicode(text: string): string {
  if (/\p{Surrogate}/u.test(text))
    throw unsupported('giving a child process text that is not UTF-8 is not emulated')
  return text
}

function readTexts(machine: Machine, array: Pointer): string[] {
  const texts: string[] = []
  for (let at = array; !isNull(array); at = offsetBy(at, machine.target.pointerSize)) {
    const text = readPointer(machine.memory, at)
    if (isNull(text)) break
    texts.push(checkedAsUnicode(readText(machine, text)))
  }
  return texts
}

function splitVariable(entry: string): [name: string, value: string] {
  const equals = entry.indexOf('=', 1)
  if (equals < 0) throw unsupported('giving a child process a variable with no `=` is not emulated')
  return [entry.slice(0, equals), entry.slice(equals + 1)]
}

/** The descriptors and the directory that the child has, once the actions and `exec` have had their effect. */
function inheritance(machine: Machine, call: string, actions: readonly FileAction[]) {
  const table = descriptors(machine)
  const open = new Map<number, { description: Description; closeOnExec: boolean }>()
  for (let fd = 0; fd < MAX_DESCRIPTORS; fd++) if (table.find(fd)) open.set(fd, table.descriptor(fd))
  let directory = currentDirectory(machine, call)
  for (const action of actions) {
    if (action.kind === 'close') {
      open.delete(action.fd)
    } else if (action.kind === 'copy') {
      const description = open.get(action.from)?.description
      if (!description) throw new SystemError('EBADF')
      open.set(action.to, { description, closeOnExec: false })
    } else {
      if (action.directory === '') throw new SystemError('ENOENT')
      directory = action.directory.startsWith('/') ? action.directory : joinPath(directory, action.directory)
    }
  }
  const kept = [...open].filter(([, { closeOnExec }]) => !closeOnExec)
  const given = new Map(kept.map(([fd, { description }]) => [fd, description]))
  return { given, directory: checkedAsUnicode(directory) }
}

/** C looks in the parent's `PATH`, and `Command` in the child's. See `standIns`. */
function searchPath(machine: Machine, variables: readonly [string, string][]): string {
  const path = isCalledByStd(machine) ? new Map(variables).get('PATH') : variable(machine, 'PATH')
  return checkedAsUnicode(path ?? DEFAULT_SEARCH_PATH)
}

function spawnShim(call: 'posix_spawn' | 'posix_spawnp'): Shim {
  const parameters = ['ptr', 'ptr', 'ptr', 'ptr', 'ptr', 'ptr'] as const
  const spawn = shim(parameters, 'i32', (machine, result, nameAt, actionsAt, attributesAt, argv, envp) => {
    const host = hostProcesses(machine, call)
    const [args, variables] = [readTexts(machine, argv), readTexts(machine, envp).map(splitVariable)]
    const actions = isNull(actionsAt) ? [] : fileActions.get(machine, actionsAt)
    const leadsGroup = !isNull(attributesAt) && attributes.get(machine, attributesAt).leadsGroup
    const { given, directory } = inheritance(machine, call, actions)
    const folders = call === 'posix_spawnp' ? searchPath(machine, variables).split(':') : ['']
    const path = host.findProgram(checkedAsUnicode(readText(machine, nameAt)), folders, directory)
    const id = childrenOn(machine, host).start({ path, args, variables, directory }, given, leadsGroup)
    if (!isNull(result)) writeInt(machine.memory, result, 4, id)
    return 0
  })
  return returningError(spawn)
}

function* waitpid(machine: Machine, id: number, status: Pointer, word: number): Routine<number> {
  const mayBlock = flagsOf(machine, 'waitpid', word, ['WNOHANG']).size === 0
  if (id === 0 || id < -1) throw unsupported('waiting for a group of processes is not emulated')
  const children = existingChildren(machine)
  if (!children) throw new SystemError('ECHILD')
  const end = yield* children.reap((child) => id === -1 || child.id === id, mayBlock)
  if (end === null) return 0
  if (!isNull(status)) {
    writeInt(machine.memory, status, 4, 'code' in end ? end.code << 8 : constant(machine, end.signal))
  }
  return end.id
}

const signals = [
  ...[
    'SIGHUP',
    'SIGINT',
    'SIGQUIT',
    'SIGILL',
    'SIGTRAP',
    'SIGABRT',
    'SIGBUS',
    'SIGFPE',
    'SIGKILL',
    'SIGUSR1',
  ],
  ...['SIGSEGV', 'SIGUSR2', 'SIGPIPE', 'SIGALRM', 'SIGTERM', 'SIGCHLD', 'SIGCONT', 'SIGSTOP'],
]

/** A negative number stands for a group. No other process of the host can be reached. */
function kill(machine: Machine, id: number, number: number): number {
  const children = existingChildren(machine)
  const child = children?.all.get(Math.abs(id))
  if (!children || !child) throw unsupported("`kill` is emulated only for the program's own children")
  const signal = number === 0 ? null : nameOf(machine, number, signals)
  if (signal === undefined) throw unsupported(`\`kill\` with the signal ${number} is not emulated`)
  if (id < 0 ? !child.leadsGroup : child.isReaped) throw new SystemError('ESRCH')
  try {
    children.signal(child, signal, id < 0)
  } catch (error) {
    // The host reaps a child at once. For the program it is there until it has been waited for.
    if (!(error instanceof SystemError && error.code === 'ESRCH') || child.isReaped) throw error
  }
  return 0
}

export const childShims: ShimTable = {
  ...spawnSettingShims,
  posix_spawn: spawnShim('posix_spawn'),
  posix_spawnp: spawnShim('posix_spawnp'),
  waitpid: blockingShim(['i32', 'ptr', 'i32'], 'i32', waitpid),
  wait: blockingShim(['ptr'], 'i32', (machine, status) => waitpid(machine, -1, status, 0)),
  kill: shim(['i32', 'i32'], 'i32', kill),
  killpg: shim(['i32', 'i32'], 'i32', (machine, group, signal) => kill(machine, -Math.abs(group), signal)),
}
