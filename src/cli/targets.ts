import {
  type BuildOptions,
  type BuiltTarget,
  buildCrate,
  buildFile,
  type CrateOptions,
} from '../cargo/index.ts'
import type { Invocation } from './invocation.ts'

/** A bundle to run, and what is known of it if it was built just now. */
export interface Runnable {
  bundlePath: string
  built?: BuiltTarget
}

/** Builds what the command line names. Compiler messages go to the terminal as they come. */
export function buildTargets(
  invocation: Invocation,
  mode: NonNullable<CrateOptions['mode']>,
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
    })
  })
}

export async function findRunnables(invocation: Invocation, mode: 'run' | 'test'): Promise<Runnable[]> {
  if (invocation.source.kind === 'bundles')
    return invocation.source.paths.map((bundlePath) => ({ bundlePath }))
  return (await buildTargets(invocation, mode)).map((built) => ({ bundlePath: built.bundlePath, built }))
}
