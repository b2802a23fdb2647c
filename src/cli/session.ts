/** What `run` and `test` share: listening to a run, reporting it, and the files that they write. */
import { lstatSync, mkdirSync, rmSync, statSync, writeFileSync } from 'node:fs'
import { dirname } from 'node:path'
import type { TargetFacts } from '../cargo/index.ts'
import { renderDiagnostic, renderReport, sanitizeLine, shellCommand } from '../report/index.ts'
import { formatFlags, type Settings } from '../runner/flags.ts'
import type { RunContext, Runner, RunResult } from '../runner/index.ts'
import { UsageError } from './exit.ts'
import type { Invocation } from './invocation.ts'
import type { BuildListeners, Runnable } from './targets.ts'

export const timeoutOf = ({ options }: Invocation): number | null =>
  options.timeout ? options.timeout * 1000 : null

/** Has the runner get ready during the build. A warm worker would not show each function to `--dump-js`. */
export function warmingUp(runner: Runner, { options, settings }: Invocation): BuildListeners {
  runner.warmUp()
  return options.dumpJs ? {} : { onLikelyBundles: (paths) => runner.expect(paths, settings) }
}

const variables = new WeakMap<TargetFacts, NodeJS.ProcessEnv>()

/** Reading all of `process.env` for each test would cost more than a cached test does. */
function variablesOf(built: TargetFacts): NodeJS.ProcessEnv {
  const known = variables.get(built) ?? { ...process.env, ...built.environment }
  variables.set(built, known)
  return known
}

/** `live` passes the program's output on as it comes, instead of keeping it for the report. */
export function runContext({ built, invocation }: Runnable, live: boolean): RunContext {
  const { terminal, options, settings } = invocation
  const context: RunContext = {
    environment: built && variablesOf(built),
    workspaceRoot: built?.workspaceRoot,
    onTrace: (line) => terminal.write(`${sanitizeLine(line)}\n`),
  }
  if (options.dumpJs)
    context.onTranslated = (name, code) => terminal.write(`// ${sanitizeLine(name)}\n${code}\n\n`)
  if (!live) return context
  return {
    ...context,
    onOutput: (stream, bytes) => process[stream].write(bytes),
    onDiagnostic: (diagnostic) =>
      terminal.write(`${renderDiagnostic(diagnostic, reportStyle(settings, terminal.color))}\n\n`),
  }
}

export function reportStyle({ backtrace, userRelevantCrates }: Partial<Settings>, color: boolean) {
  return { color, backtrace, userRelevantCrates }
}

/** The parts of a command that differ between `run` and `test`. */
export interface Repeat {
  verb: 'run' | 'test'
  /** Cargo's options. */
  selection: readonly string[]
  operands: readonly string[]
  trailing: readonly string[]
}

/** The report of a run, ending with the command that repeats it on the seed that failed. */
export function report(runnable: Runnable, result: RunResult, repeat: Repeat, color: boolean): string {
  const { source, options, rustcFlags, settings } = runnable.invocation
  const seed = result.seeds ? result.outcome.seed : settings.seed
  const isCargo = source.kind === 'cargo'
  const words = [
    ...['tsmiri', repeat.verb],
    ...(isCargo ? repeat.selection : [source.kind === 'file' ? source.path : runnable.bundlePath]),
    ...(options.manifestPath ? ['--manifest-path', options.manifestPath] : []),
    ...(options.target ? ['--target', options.target] : []),
    ...(options.timeout ? ['--timeout', String(options.timeout)] : []),
    ...repeat.operands,
    ...(source.kind === 'file' ? rustcFlags : []),
    ...formatFlags({ ...settings, seed: 0, seeds: null, keepGoing: false }),
    ...(seed === undefined ? [] : [`-Zmiri-seed=${seed}`]),
    ...(repeat.trailing.length > 0 ? ['--', ...repeat.trailing] : []),
  ]
  const variable =
    isCargo && rustcFlags.length > 0 ? `MIRIFLAGS=${shellCommand([rustcFlags.join(' ')])} ` : ''
  return renderReport(result, { ...reportStyle(settings, color), command: variable + shellCommand(words) })
}

/** Finds a bad path before the run instead of after it, and leaves no earlier result to be mistaken for this one. */
export function clearResultFile(path: string | undefined): void {
  if (path === undefined) return
  mkdirSync(dirname(path), { recursive: true })
  const stats = statSync(path, { throwIfNoEntry: false })
  if (stats?.isDirectory()) throw new UsageError(`${path} is a folder, and a file's name is needed`)
  if (lstatSync(path, { throwIfNoEntry: false })?.isFile()) rmSync(path)
}

export function writeOutcomeFile({ options }: Invocation, value: object): void {
  if (options.outcomeFile !== undefined)
    writeFileSync(options.outcomeFile, `${JSON.stringify(value, null, 2)}\n`)
}
