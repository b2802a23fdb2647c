import {
  type BuildOptions,
  type BuiltTarget,
  buildCrate,
  buildFile,
  type CrateOptions,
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

export type BuildListeners = Pick<CrateOptions, 'onNativeTests' | 'onLikelyBundles' | 'onTestBundle'>

/** Builds what the command line names. Compiler messages go to the terminal as they come. */
export function buildTargets(
  invocation: Invocation,
  mode: NonNullable<CrateOptions['mode']>,
  buildListeners: BuildListeners = {},
): Promise<BuiltTarget[]> {
  const { source, options, rustcFlags, terminal } = invocation
  return terminal.withProgress(async (listeners) => {
    const common: BuildOptions = {
      ...listeners,
      ...buildListeners,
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
    })
  })
}

export async function findRunnables(
  invocation: Invocation,
  mode: 'run' | 'test',
  buildListeners: BuildListeners = {},
): Promise<Runnable[]> {
  if (invocation.source.kind === 'bundles')
    return invocation.source.paths.map((bundlePath) => ({ bundlePath, invocation }))
  return (await buildTargets(invocation, mode, buildListeners)).map((built) => ({
    bundlePath: built.bundlePath,
    built,
    invocation: invocation.under(built.environment),
  }))
}
