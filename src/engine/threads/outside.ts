/** What runs beside the program's threads, in real time, and can wake them: its child processes. */
export interface Outside {
  /** Called at each switch of threads, to take in what has happened. */
  look(): void
  /**
   * Called while no thread can run. Lets a little time pass, up to the deadline at most. False if there is no
   * deadline, and nothing that could happen would wake a thread.
   */
  wait(deadline: bigint | null): boolean
}
