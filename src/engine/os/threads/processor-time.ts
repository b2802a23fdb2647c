/** The clocks that count only the time in which a thread, or any thread, was running. */
import type { Machine } from '../../runtime/machine.ts'
import type { Thread } from '../../threads/thread.ts'
import { NANOSECONDS_PER_STEP } from '../../threads/virtual-clock.ts'

interface Reading {
  readonly time: bigint
  readonly steps: number
  readonly ofProcess: bigint
}

const lastReadings = () => new WeakMap<Thread, Reading>()

export function processTime({ threads }: Machine): bigint {
  return threads.clock.busyTime()
}

/** It follows the thread's steps. With the host's clock those can outrun the process's time, which then bounds it. */
export function threadTime(machine: Machine): bigint {
  const { threads } = machine
  const readings = machine.state(lastReadings)
  const last = readings.get(threads.current) ?? { time: 0n, steps: 0, ofProcess: 0n }
  const [steps, ofProcess] = [threads.stepsOfCurrent, processTime(machine)]
  const [bySteps, most] = [BigInt(steps - last.steps) * NANOSECONDS_PER_STEP, ofProcess - last.ofProcess]
  const time = last.time + (bySteps < most ? bySteps : most)
  readings.set(threads.current, { time, steps, ofProcess })
  return time
}
