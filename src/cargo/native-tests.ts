/** The unit tests of a proc macro are machine code. They cannot be checked, so they are only named. */
import { readFileSync } from 'node:fs'
import { parse as parseToml } from 'smol-toml'
import type { Artifact, Call } from './cargo-run.ts'
import { runTool } from './tool.ts'

/** Cargo's messages leave `harness` out, so it is read from the manifest. */
function usesLibtest({ manifest_path: path }: Artifact): boolean {
  const { lib } = parseToml(readFileSync(path, 'utf8').replace(/^\uFEFF/, ''))
  return (lib as { harness?: boolean } | undefined)?.harness !== false
}

/** An executable that cannot list its tests counts as one, named `main`. */
export async function listNativeTests(
  artifact: Artifact,
  call: Call,
  signal?: AbortSignal,
): Promise<string[]> {
  if (!usesLibtest(artifact)) return ['main']
  const { cwd, env, args } = call
  const { succeeded, stdout } = await runTool(args[0], ['--list', '--format=terse'], { cwd, env, signal })
  return succeeded ? [...stdout.matchAll(/^(.*): (?:test|benchmark)$/gm)].map((match) => match[1]) : ['main']
}
