export const exitStatus = {
  success: 0,
  /** A finding, or a failed test. */
  failure: 1,
  /** A wrong call, or a failed build. */
  wrongCall: 2,
  panic: 101,
  /** What a shell shows for a program that SIGPIPE ended. */
  brokenPipe: 141,
} as const

/** The command line cannot mean anything. */
export class UsageError extends Error {
  override readonly name = 'UsageError'
}
