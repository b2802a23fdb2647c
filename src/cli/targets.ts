import {
  type BuildOptions,
  type BuiltTarget,
  buildCrate,
  buildFile,
  type CrateOptions,
  type NativeTests,
  type TargetFacts,
} from '../cargo/index.ts'
import type { Invocation } from './invocation.ts'

/** A bundle to run, and what is known of it if it was built just now. */
export interface Runnable {
  bundlePath: string
  built?: TargetFacts
  /** With the flags that hold for this target. */
  invocation: Invocation
}

/** Builds what the command line names. Compiler messages go to the terminal as they come. */
export function buildTargets(
  invocation: Invocation,
  mode: NonNullable<CrateOptions['mode']>,
  onNativeTests?: (tests: NativeTests) => void,
): Promise<BuiltTarget[]> {
  const { source, options, rustcFlags, terminal } = invocation
  return terminal.withProgress(async (listeners) => {
    const common: BuildOptions = {
      ...listeners,
      cwd: process.cwd(),
      target: options.target,
      rustcFlags,
      color: terminal.color,
      onOutput: (text) => terminal.write(text),
    }
    if (source.kind === 'file') return [await buildFile(source.path, { ...common, test: mode === 'test' })]
    const cargoArgs = [...invocation.cargoArgs, ...(options.quiet ? ['--quiet'] : [])]
    return buildCrate({
      ...common,
      mode,
      cargoArgs,
      path: options.manifestPath,
      targetFolder: options.targetDir,
      rustcFlagsUnder: (variables) => invocation.under(variables).rustcFlags,
      onNativeTests,
    })
  })
}

export async function findRunnables(
  invocation: Invocation,
  mode: 'run' | 'test',
  onNativeTests?: (tests: NativeTests) => void,
): Promise<Runnable[]> {
  if (invocation.source.kind === 'bundles')
    return invocation.source.paths.map((bundlePath) => ({ bundlePath, invocation }))
  return (await buildTargets(invocation, mode, onNativeTests)).map((built) => ({
    bundlePath: built.bundlePath,
    built,
    invocation: invocation.under(built.environment),
  }))
}
