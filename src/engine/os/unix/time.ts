/** Reading the clocks, and the calendar. */

import { readInt, writeInt } from '../../memory/data.ts'
import { isNull, type Pointer } from '../../memory/pointer.ts'
import { canonical } from '../../numeric/int.ts'
import type { Machine } from '../../runtime/machine.ts'
import { type ShimTable, shim } from '../../runtime/shim.ts'
import { asIfAtStart, CStruct, nameOf, systemType } from '../abi.ts'
import { allocateText } from '../c-strings.ts'
import { monotonicTime, realTime, SECOND, splitTime } from '../clocks.ts'
import { SystemError } from '../system-error.ts'
import { processTime, threadTime } from '../threads/processor-time.ts'
import { variable } from './environment.ts'

const realClocks = ['CLOCK_REALTIME', 'CLOCK_REALTIME_COARSE']
const monotonicClocks = [
  'CLOCK_MONOTONIC',
  'CLOCK_MONOTONIC_COARSE',
  'CLOCK_MONOTONIC_RAW',
  'CLOCK_BOOTTIME',
  'CLOCK_UPTIME_RAW',
]

export function clockKind(machine: Machine, id: number): 'real' | 'monotonic' | undefined {
  if (nameOf(machine, id, monotonicClocks)) return 'monotonic'
  return nameOf(machine, id, realClocks) ? 'real' : undefined
}

/** What reads the clock. */
function clockOf(machine: Machine, id: number): (machine: Machine) => bigint {
  const kind = clockKind(machine, id)
  if (kind) return kind === 'real' ? () => realTime(machine, 'the real-time clock') : monotonicTime
  const name = nameOf(machine, id, ['CLOCK_THREAD_CPUTIME_ID', 'CLOCK_PROCESS_CPUTIME_ID'])
  if (!name) throw new SystemError('EINVAL')
  return name === 'CLOCK_THREAD_CPUTIME_ID' ? threadTime : processTime
}

/** In nanoseconds; null if it is negative or its nanoseconds are out of range. */
export function readTimespec(machine: Machine, at: Pointer): bigint | null {
  const time = new CStruct(machine, 'timespec', at)
  const [seconds, nanoseconds] = [BigInt(time.int('tv_sec')), BigInt(time.int('tv_nsec'))]
  return seconds < 0n || nanoseconds < 0n || nanoseconds >= SECOND ? null : seconds * SECOND + nanoseconds
}

function writeTimespec(machine: Machine, at: Pointer, time: bigint): void {
  const [tv_sec, tv_nsec] = splitTime(time)
  new CStruct(machine, 'timespec', at).set({ tv_sec, tv_nsec })
}

export function writeTimeval(machine: Machine, at: Pointer, time: bigint): void {
  const [tv_sec, nanoseconds] = splitTime(time)
  new CStruct(machine, 'timeval', at).set({ tv_sec, tv_usec: nanoseconds / 1000n })
}

/** Seconds east of UTC. An unknown zone is UTC, as in glibc. */
function zoneOffset(zone: string | null, date: Date): number {
  if (!zone) return 0
  let text: string
  try {
    const format = { timeZone: zone.replace(/^:/, ''), timeZoneName: 'longOffset' } as const
    text = new Intl.DateTimeFormat('en-US', format).format(date)
  } catch (error) {
    if (error instanceof RangeError) return 0
    throw error
  }
  const [, sign, hours = 0, minutes = 0, seconds = 0] = /GMT([+-])(\d+):(\d+)(?::(\d+))?/.exec(text) ?? []
  const offset = Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds)
  return sign === '-' ? -offset : offset
}

const zoneNames = () => new Map<string, Pointer>()

/** The numeric form that the time zone database uses where it has no abbreviation: `-07`, `+0530`. */
function zoneName(machine: Machine, offset: number): Pointer {
  const minutes = Math.floor(Math.abs(offset) / 60)
  const digits = `${Math.floor(minutes / 60) * 100 + (minutes % 60)}`.padStart(4, '0').replace(/00$/, '')
  const names = machine.state(zoneNames)
  // Nothing promises that a name has one address.
  const copy = `${offset} ${machine.choices.among('system', 2)}`
  const name =
    names.get(copy) ?? asIfAtStart(machine, () => allocateText(machine, (offset < 0 ? '-' : '+') + digits))
  names.set(copy, name)
  return name
}

function breakDown(machine: Machine, timeAt: Pointer, result: Pointer, zone: string | null): Pointer {
  const instant = new Date(
    Number(readInt(machine.memory, timeAt, systemType(machine, 'time_t').size, true)) * 1000,
  )
  if (Number.isNaN(instant.getTime())) throw new SystemError('EOVERFLOW')
  const offset = zoneOffset(zone, instant)
  const local = new Date(instant.getTime() + offset * 1000)
  const newYear = new Date(local).setUTCMonth(0, 1)
  if (Number.isNaN(newYear)) throw new SystemError('EOVERFLOW')
  new CStruct(machine, 'tm', result).set({
    tm_sec: local.getUTCSeconds(),
    tm_min: local.getUTCMinutes(),
    tm_hour: local.getUTCHours(),
    tm_mday: local.getUTCDate(),
    tm_mon: local.getUTCMonth(),
    tm_year: local.getUTCFullYear() - 1900,
    tm_wday: local.getUTCDay(),
    tm_yday: (local.getTime() - newYear) / 86_400_000,
    // Negative means that it is not known whether summer time applies.
    tm_isdst: -1,
    tm_gmtoff: offset,
    tm_zone: zoneName(machine, offset),
  })
  return result
}

export const timeShims: ShimTable = {
  clock_gettime: shim(['int', 'ptr'], 'i32', (machine, id, result) => {
    writeTimespec(machine, result, clockOf(machine, Number(id))(machine))
    return 0
  }),
  clock_getres: shim(['int', 'ptr'], 'i32', (machine, id, result) => {
    clockOf(machine, Number(id))
    if (!isNull(result)) writeTimespec(machine, result, 1n)
    return 0
  }),
  gettimeofday: shim(['ptr', 'ptr'], 'i32', (machine, result, zone) => {
    const now = isNull(result) ? null : realTime(machine, '`gettimeofday`')
    if (!isNull(zone)) throw new SystemError('EINVAL')
    if (now !== null) writeTimeval(machine, result, now)
    return 0
  }),
  time: shim(['ptr'], 'int', (machine, result) => {
    const seconds = canonical(realTime(machine, '`time`') / SECOND)
    if (!isNull(result)) writeInt(machine.memory, result, systemType(machine, 'time_t').size, seconds)
    return seconds
  }),
  localtime_r: shim(['ptr', 'ptr'], 'ptr', (machine, time, result) =>
    breakDown(machine, time, result, variable(machine, 'TZ')),
  ),
  gmtime_r: shim(['ptr', 'ptr'], 'ptr', (machine, time, result) => {
    new CStruct(machine, 'tm', breakDown(machine, time, result, null)).set({ tm_isdst: 0 })
    return result
  }),
}
