import { writeInt } from '../../memory/data.ts'
import { canonical } from '../../numeric/int.ts'
import { type ShimTable, shim } from '../../runtime/shim.ts'
import { CStruct } from '../abi.ts'
import { monotonicTime, realTime, SECOND } from '../clocks.ts'

/** A `FILETIME` counts ticks of 100 ns since 1601. */
const TICK = 100n
const UNIX_EPOCH = 11_644_473_600n * SECOND

/** The fields of the `FILETIME` at `prefix` in a struct. */
export function fileTimeFields(prefix: string, time: bigint): Record<string, bigint> {
  const ticks = (time + UNIX_EPOCH) / TICK
  return { [`${prefix}dwLowDateTime`]: ticks, [`${prefix}dwHighDateTime`]: ticks >> 32n }
}

export function fromTicks(ticks: bigint): bigint {
  return ticks * TICK - UNIX_EPOCH
}

const systemTime = shim(['ptr'], 'void', (machine, result) => {
  new CStruct(machine, 'FILETIME', result).set(fileTimeFields('', realTime(machine, 'the real-time clock')))
})

export const timeShims: ShimTable = {
  GetSystemTimeAsFileTime: systemTime,
  GetSystemTimePreciseAsFileTime: systemTime,
  QueryPerformanceCounter: shim(['ptr'], 'i32', (machine, result) => {
    writeInt(machine.memory, result, 8, canonical(monotonicTime(machine)))
    return 1
  }),
  QueryPerformanceFrequency: shim(['ptr'], 'i32', (machine, result) => {
    writeInt(machine.memory, result, 8, Number(SECOND))
    return 1
  }),
  GetTickCount64: shim([], 'u64', (machine) => canonical(monotonicTime(machine) / 1_000_000n)),
}
