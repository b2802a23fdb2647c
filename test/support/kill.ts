import { lutimesSync } from 'node:fs'
import { setTimeout as sleep } from 'node:timers/promises'
import { globSync } from 'glob'
import { type CommandOptions, startTsmiri } from './command.ts'

/** Kills a command with all that it has started, as a CI system would. False if it had ended by then. */
export async function killAfter(
  milliseconds: number,
  args: readonly string[],
  options: CommandOptions,
): Promise<boolean> {
  const running = startTsmiri(args, { ...options, detached: true })
  const isRunning = await Promise.race([running.then(() => false), sleep(milliseconds, true)])
  if (isRunning && running.exitCode === null && running.pid !== undefined)
    process.kill(-running.pid, 'SIGKILL')
  return (await running).signal === 'SIGKILL'
}

/** Spares the next run the ten seconds after which it would take a killed process's locks. */
export function ageLocks(folder: string): void {
  for (const lock of globSync('**/*.lock/', { cwd: folder, absolute: true })) lutimesSync(lock, 1, 1)
}
