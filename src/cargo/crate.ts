/** Builds a Cargo project's bundles. Cargo decides what is built, and what is still fresh. */
import { dirname, join } from 'node:path'
import { BundleError } from '../bundle/error.ts'
import { projectStore, storeBundle } from './bundle-store.ts'
import { type Artifact, type CargoRun, runCargo, sourcesOf } from './cargo-run.ts'
import { buildDoctests } from './doctests.ts'
import { BuildError } from './errors.ts'
import { findChangedOutput, removeOutputs, writeInventory } from './inventory.ts'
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
  const onWait = () => options.onProgress?.('Waiting for another build of this project')

  // Cargo's own lock ends before we have taken the bundles, which a build with other flags would overwrite.
  return withLock(join(project.targetFolder, 'build'), { onWait, signal: options.signal }, async () => {
    const built = await buildDespiteDamage(project, toolchain, options)
    writeInventory(project.targetFolder)
    return built
  })
}

async function buildDespiteDamage(
  project: Project,
  toolchain: Toolchain,
  options: CrateOptions,
): Promise<BuiltTarget[]> {
  const { targetFolder } = project
  function startAfresh(cause: string): void {
    options.onProgress?.(`Building afresh, since ${cause}`)
    removeOutputs(targetFolder)
  }
  const changed = findChangedOutput(targetFolder)
  if (changed) startAfresh(`${join(targetFolder, changed)} has changed or gone`)
  try {
    return await buildTargets(project, toolchain, options)
  } catch (error) {
    if (!showsDamage(error)) throw error
    startAfresh(`a file in ${targetFolder} is damaged`)
    return buildTargets(project, toolchain, options)
  }
}

/** A build that failed or was stopped leaves no inventory. E0786 is rustc's error for a library that it cannot read. */
function showsDamage(error: unknown): boolean {
  return (
    error instanceof BundleError || (error instanceof BuildError && error.output.includes('error[E0786]'))
  )
}

async function buildTargets(
  project: Project,
  toolchain: Toolchain,
  options: CrateOptions,
): Promise<BuiltTarget[]> {
  const { mode = 'test', cargoArgs = [] } = options
  const built: BuiltTarget[] = []
  if (!(mode === 'test' && cargoArgs.includes('--doc'))) {
    const selection = mode === 'run' ? selectProgram(project, cargoArgs) : []
    const args = [...(mode === 'test' ? ['test', '--no-run'] : ['build']), ...selection, ...cargoArgs]
    const run = await runCargo({ args }, project, toolchain, options)
    for (const artifact of run.artifacts.filter(({ profile }) => mode !== 'test' || profile.test)) {
      const { name, kind } = artifact.target
      if (!kind.includes('proc-macro')) built.push(...describe(artifact, run, project, toolchain))
      else if (artifact.executable) options.onOutput?.(nativeTestsNote(name))
    }
  }
  if (mode === 'test') built.push(...(await buildDoctests(project, toolchain, options)))
  return built.sort(inCargoOrder)
}

const nativeTestsNote = (name: string) =>
  `note: the unit tests of the proc macro ${name} are native code, so they are left out\n`

function inCargoOrder(a: BuiltTarget, b: BuiltTarget): number {
  const compare = (x: string, y: string) => Number(x > y) - Number(x < y)
  return (
    compare(a.package, b.package) ||
    kindOrder.indexOf(a.kind) - kindOrder.indexOf(b.kind) ||
    compare(a.name, b.name)
  )
}

function describe(artifact: Artifact, run: CargoRun, project: Project, toolchain: Toolchain): BuiltTarget[] {
  const item = project.packages.find((candidate) => candidate.id === artifact.package_id)
  if (!item || !artifact.executable) return []
  const built: BuiltTarget = {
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
  return [built]
}
