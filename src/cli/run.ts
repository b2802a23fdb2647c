import type { Outcome } from '../engine/outcome.ts'
import { Runner } from '../runner/runner.ts'
import { exitStatus, UsageError } from './exit.ts'
import type { Invocation } from './invocation.ts'
import { clearResultFile, report, runContext, timeoutOf, warmingUp, writeOutcomeFile } from './session.ts'
import { findRunnables } from './targets.ts'

function statusOf({ outcome, exitCode }: Outcome): number {
  if (outcome === 'pass') return exitCode ?? exitStatus.success
  return outcome === 'panic' ? exitStatus.panic : exitStatus.failure
}

export async function run(invocation: Invocation): Promise<number> {
  const { options, operands, trailing, terminal, cargoArgs } = invocation
  if (operands.length > 0) {
    throw new UsageError(
      `\`${operands[0]}\` is neither a Rust file (.rs) nor a bundle (.mirb); the program's arguments go after \`--\``,
    )
  }
  clearResultFile(options.outcomeFile)
  const runner = new Runner({ jobs: options.jobs, memoryLimitMb: options.memoryLimit })
  const runnables = await findRunnables(invocation, 'run', warmingUp(runner, invocation))
  if (runnables.length !== 1)
    throw new UsageError(`\`run\` needs one program, and this names ${runnables.length}`)

  const [runnable] = runnables
  const settings = { ...runnable.invocation.settings, args: trailing }
  const request = { bundlePath: runnable.bundlePath, settings, timeoutMs: timeoutOf(invocation) }
  const result = await runner.run(request, runContext(runnable, true))
  writeOutcomeFile(invocation, result.outcome)

  // A program that ends by itself, even in a panic, has said all there is to say, but for its seed.
  const endedByItself = result.outcome.outcome === 'pass' || result.outcome.outcome === 'panic'
  if (!endedByItself || result.seeds?.failed.length) {
    const repeat = { verb: 'run', selection: cargoArgs, operands: [], trailing } as const
    terminal.write(`${report(runnable, result, repeat, terminal.color)}\n`)
  } else if (result.seeds) terminal.status('Passed', `on all ${result.seeds.tried} seeds`)
  return statusOf(result.outcome)
}
