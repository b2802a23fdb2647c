/** A race detector on one allocation, which is started and stopped as `Threads` does it. */

import { unchecked } from '../../src/engine/borrows/unchecked.ts'
import { type Choices, SeededChoices } from '../../src/engine/choices.ts'
import { Finding } from '../../src/engine/finding.ts'
import type { BorrowContext } from '../../src/engine/memory/aliasing-model.ts'
import type { Allocation } from '../../src/engine/memory/allocation.ts'
import { Memory } from '../../src/engine/memory/memory.ts'
import { defaultRunOptions } from '../../src/engine/options.ts'
import { RELAXED } from '../../src/engine/threads/ordering.ts'
import { RaceDetector } from '../../src/engine/threads/races/detector.ts'
import { ShadowStack } from '../../src/engine/threads/shadow-stack.ts'
import { Thread } from '../../src/engine/threads/thread.ts'
import type { VectorClock } from '../../src/engine/threads/vector-clock.ts'

export interface Event {
  start: number
  size: number
  isWrite: boolean
  isAtomic: boolean
  /** A plain access that is made by a new reference. */
  isRetag?: boolean
}

export class Bench {
  readonly main = new Thread(0, new ShadowStack())
  readonly memory: Memory
  readonly allocation: Allocation
  readonly detector: RaceDetector
  private readonly borrowContext = { onRetag: null } as BorrowContext
  private threadCount = 1

  constructor(size: number, isWatched = false, choices: Choices = new SeededChoices(0)) {
    const captureStack = (): number[] => [1]
    this.memory = new Memory({
      target: { littleEndian: true, pointerSize: 8 },
      options: defaultRunOptions,
      choices,
      model: unchecked,
      watched: isWatched ? new Set([new Bench(size).allocation.id]) : null,
      captureStack,
    })
    this.allocation = this.memory.allocate(size, 8, 'static')
    this.detector = new RaceDetector({
      options: defaultRunOptions,
      memory: this.memory,
      borrowContext: this.borrowContext,
      choices,
      captureStack,
      diagnose() {},
    })
    this.detector.start(this.main)
  }

  spawn(parent: Thread): Thread {
    const child = new Thread(this.threadCount++, new ShadowStack())
    if (this.memory.observer === null) this.detector.start(parent)
    this.detector.switchTo(parent)
    this.detector.fork(child)
    return child
  }

  join(joiner: Thread, end: VectorClock): void {
    this.detector.switchTo(joiner)
    this.detector.acquire(end)
    this.detector.stopIfAlone()
  }

  /** The main thread spawns one, which runs to its end. Gives what a join would acquire. */
  runThread(work: () => unknown): VectorClock {
    this.detector.switchTo(this.spawn(this.main))
    work()
    const end = this.detector.end()
    this.detector.switchTo(this.main)
    return end
  }

  /** Makes an access, and gives whether that was a race. */
  races({ start, size, isWrite, isAtomic, isRetag }: Event): boolean {
    const { allocation, detector, memory } = this
    const address = allocation.base + start
    return isRace(() => {
      if (isRetag) this.borrowContext.onRetag?.(allocation, address, size, isWrite)
      else if (!isAtomic) memory[isWrite ? 'write' : 'read'](address, allocation.root, size)
      else if (memory.observer === null) return
      else if (isWrite) detector.atomics.store(allocation, address, size, RELAXED)
      else detector.atomics.load(allocation, address, size, RELAXED, true)
    })
  }
}

export function isRace(work: () => void): boolean {
  try {
    work()
    return false
  } catch (error) {
    if (error instanceof Finding && error.kind === 'data-race') return true
    throw error
  }
}
