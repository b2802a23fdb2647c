/** What the threads of a run are handed. They know nothing of the program's code, or of the system. */
import type { Choices } from '../choices.ts'
import type { Stack } from '../finding.ts'
import type { BorrowContext } from '../memory/aliasing-model.ts'
import type { Allocation } from '../memory/allocation.ts'
import type { Memory } from '../memory/memory.ts'
import type { RunOptions } from '../options.ts'
import type { Diagnostic, Frame } from '../outcome.ts'
import type { Steps } from './steps.ts'

export interface ThreadContext {
  readonly options: Readonly<RunOptions>
  readonly choices: Choices
  readonly memory: Memory
  readonly borrowContext: BorrowContext
  readonly steps: Steps

  /** The running thread's. */
  captureStack(): Stack
  /** Innermost first. */
  describeStack(stack: Stack): Frame[]
  /** Tells the user something, with the running thread's stack, and goes on. */
  diagnose(level: Diagnostic['level'], message: string, withStack?: boolean): void
  /** Whatever this allocation reaches at the end is no leak. */
  addLeakRoot(allocation: Allocation): void
}
