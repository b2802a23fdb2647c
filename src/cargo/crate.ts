/** Builds a Cargo project's bundles. Cargo decides what is built, and what is still fresh. */
import { dirname, join } from 'node:path'
import { projectStore, storeBundle } from './bundle-store.ts'
import { type Artifact, type CargoRun, runCargo, sourcesOf } from './cargo-run.ts'
import { buildDoctests } from './doctests.ts'
import { withLock } from './lock.ts'
import {
  findManifest,
  kindOf,
  type Project,
  packageVariables,
  readProject,
  selectProgram,
  usesHarness,
} from './project.ts'
import { ensureCompiler, ensureToolchain, type Toolchain } from './setup/toolchain.ts'
import type { BuiltTarget, CrateOptions } from './types.ts'

/** The order in which `cargo test` runs a package's targets. */
const kindOrder: readonly BuiltTarget['kind'][] = ['lib', 'bin', 'test', 'bench', 'example', 'doctest']

export async function buildCrate(options: CrateOptions): Promise<BuiltTarget[]> {
  const manifestPath = findManifest(options)
  const project = await readProject(manifestPath, await ensureCompiler(options), options)
  const toolchain = await ensureToolchain({ ...options, target: options.target ?? project.configuredTarget })
  const { mode = 'test', cargoArgs = [] } = options
  const command =
    mode === 'test'
      ? ['test', '--no-run']
      : ['build', ...(mode === 'run' ? selectProgram(project, cargoArgs) : [])]
  const onWait = () => options.onProgress?.('Waiting for another build of this project')

  // Cargo's own lock ends before we have taken the bundles, which a build with other flags would overwrite.
  return withLock(join(project.targetFolder, 'build'), { onWait, signal: options.signal }, async () => {
    const built: BuiltTarget[] = []
    if (!(mode === 'test' && cargoArgs.includes('--doc'))) {
      const run = await runCargo({ args: [...command, ...cargoArgs] }, project, toolchain, options)
      const wanted = run.artifacts.filter((artifact) => mode !== 'test' || artifact.profile.test)
      built.push(...wanted.flatMap((artifact) => describe(artifact, run, project, toolchain) ?? []))
    }
    if (mode === 'test') built.push(...(await buildDoctests(project, toolchain, options)))
    return built.sort(inCargoOrder)
  })
}

function inCargoOrder(a: BuiltTarget, b: BuiltTarget): number {
  const compare = (x: string, y: string) => Number(x > y) - Number(x < y)
  return (
    compare(a.package, b.package) ||
    kindOrder.indexOf(a.kind) - kindOrder.indexOf(b.kind) ||
    compare(a.name, b.name)
  )
}

function describe(
  artifact: Artifact,
  run: CargoRun,
  project: Project,
  toolchain: Toolchain,
): BuiltTarget | undefined {
  const item = project.packages.find((candidate) => candidate.id === artifact.package_id)
  // The tests of a proc macro are a native program, not a bundle.
  if (!item || !artifact.executable || artifact.target.kind.includes('proc-macro')) return undefined

  return {
    bundlePath: storeBundle(projectStore(project.targetFolder), artifact.executable).path,
    package: item.name,
    packageRoot: dirname(item.manifest_path),
    name: artifact.target.name,
    kind: kindOf(artifact.target),
    harness: artifact.profile.test && usesHarness(item, artifact.target),
    rootFile: artifact.target.src_path,
    workspaceRoot: project.workspaceRoot,
    sourceFiles: [...new Set([...sourcesOf(artifact, project), ...run.sharedSources])],
    environment: { ...packageVariables(item, toolchain.compiler.cargo), ...run.scriptVariables.get(item.id) },
  }
}
