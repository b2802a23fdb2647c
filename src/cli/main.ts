import { CommanderError } from 'commander'
import { BundleError } from '../bundle/error.ts'
import { BuildError } from '../cargo/index.ts'
import type { WorkerThread } from '../launch/worker-thread.ts'
import { FlagError } from '../runner/flags.ts'
import { offerThread } from '../runner/pool-worker.ts'
import { exitStatus, UsageError } from './exit.ts'
import { createProgram } from './program.ts'
import { Terminal } from './terminal.ts'

function describeFailure(error: unknown): string {
  const isExpected = [UsageError, FlagError, BuildError, BundleError].some((type) => error instanceof type)
  // The system's own errors, such as a full disk, name their cause and their file.
  if (error instanceof Error && (isExpected || 'syscall' in error)) return error.message
  return `tsmiri has a fault of its own; please report it\n${error instanceof Error ? error.stack : error}`
}

/** `started` is a worker's thread, if the launcher has found that one is likely to be needed. */
export async function main(words: readonly string[], started?: WorkerThread): Promise<void> {
  if (started) offerThread(started)
  // A reader that has seen enough, such as `head`, ends the run as it would a native program's.
  for (const stream of [process.stdout, process.stderr]) {
    stream.on('error', (error: NodeJS.ErrnoException) =>
      process.exit(error.code === 'EPIPE' ? exitStatus.brokenPipe : exitStatus.wrongCall),
    )
  }

  const dashes = words.includes('--') ? words.indexOf('--') : words.length
  try {
    await createProgram(words.slice(dashes + 1)).parseAsync(words.slice(0, dashes), { from: 'user' })
  } catch (error) {
    const isShown = error instanceof CommanderError
    if (!isShown) new Terminal({}).error(describeFailure(error))
    // Exits at once, since other tests may still be running.
    process.exit(isShown && error.exitCode === 0 ? 0 : exitStatus.wrongCall)
  }
}
