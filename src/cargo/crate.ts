/** Builds a Cargo project's bundles. Cargo decides what is built, and what is still fresh. */
import { join, resolve } from 'node:path'
import { BundleError } from '../bundle/error.ts'
import { projectStore, storeBundle } from './bundle-store.ts'
import { type Artifact, type Call, type CargoRun, runCargo } from './cargo-run.ts'
import { buildDoctests } from './doctests.ts'
import { BuildError } from './errors.ts'
import { findChangedOutput, namesDamagedLibrary, removeOutputs, writeInventory } from './inventory.ts'
import { LastBuild } from './last-build.ts'
import { withLock } from './lock.ts'
import { listNativeTests } from './native-tests.ts'
import { runOptions } from './program-choice.ts'
import { findManifest, type Project, readProject } from './project.ts'
import { ensureCompiler, ensureToolchain, type Toolchain } from './setup/toolchain.ts'
import { factsOf } from './target-facts.ts'
import type { BuiltTarget, CrateOptions } from './types.ts'

/** The order in which `cargo test` runs a package's targets. */
const kindOrder: readonly BuiltTarget['kind'][] = ['lib', 'bin', 'test', 'bench', 'example', 'doctest']

export async function buildCrate(options: CrateOptions): Promise<BuiltTarget[]> {
  const manifestPath = findManifest(options)
  const lastBuild = new LastBuild(manifestPath, options)
  const likely = lastBuild.read()
  if (likely) options.onLikelyBundles?.(likely)
  const project = await readProject(manifestPath, await ensureCompiler(options), options)
  const rustcFlags = options.rustcFlagsUnder?.(project.configuredVariables) ?? options.rustcFlags
  const toolchain = await ensureToolchain({ ...options, target: options.target ?? project.configuredTarget })
  if (!likely) options.onLikelyBundles?.([toolchain.samples[options.mode === 'run' ? 'program' : 'test']])
  const onWait = () => options.onProgress?.('Waiting for another build of this project')

  // Cargo's own lock ends before we have taken the bundles, which a build with other flags would overwrite.
  return withLock(join(project.targetFolder, 'build'), { onWait, signal: options.signal }, async () => {
    const built = await buildDespiteDamage(project, toolchain, { ...options, rustcFlags })
    writeInventory(project.targetFolder)
    lastBuild.write(built.map(({ bundlePath }) => bundlePath))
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

function showsDamage(error: unknown): boolean {
  return error instanceof BundleError || (error instanceof BuildError && namesDamagedLibrary(error.output))
}

async function buildTargets(
  project: Project,
  toolchain: Toolchain,
  options: CrateOptions,
): Promise<BuiltTarget[]> {
  const { mode = 'test', cargoArgs = [] } = options
  const command = [mode, ...(mode === 'run' ? runOptions(project, cargoArgs) : cargoArgs)]
  const stored = new Map<string, string>()
  const pathOf = (executable: string) =>
    stored.get(executable) ?? storeBundle(projectStore(project.targetFolder), executable).path
  function onArtifact({ executable, profile, target }: Artifact): void {
    if (!options.onTestBundle || !executable || !profile.test || target.kind.includes('proc-macro')) return
    try {
      stored.set(executable, pathOf(executable))
      options.onTestBundle(pathOf(executable), project.configuredVariables)
    } catch {
      // The same steps follow once cargo has ended, and then report what is wrong.
    }
  }
  const run = await runCargo(command, project, toolchain, options, onArtifact)
  const built: BuiltTarget[] = []
  for (const { artifact, executable, call } of executablesOf(run, mode)) {
    const facts = factsOf(artifact, run, call)
    if (call && artifact.target.kind.includes('proc-macro')) {
      options.onOutput?.(nativeTestsNote(facts.name))
      options.onNativeTests?.({
        ...facts,
        triple: toolchain.target,
        names: await listNativeTests(artifact, call, options.signal),
      })
    } else built.push({ ...facts, bundlePath: pathOf(executable) })
  }
  built.push(...(await buildDoctests(run, toolchain, options)))
  return built.sort(inCargoOrder)
}

const nativeTestsNote = (name: string) =>
  `note: the unit tests of the proc macro ${name} are native code, so they are skipped\n`

/**
 * The executables that a command is about. Cargo names each twice: when it has built it, and when it would run it.
 * If the two lists differ, a test would go missing, so that is an error.
 */
function executablesOf(
  { artifacts, calls }: CargoRun,
  mode: CrateOptions['mode'],
): { artifact: Artifact; executable: string; call?: Call }[] {
  const runs = calls.filter(({ reason }) => reason === 'runner-call')
  const pathOf = ({ cwd, args }: Call) => resolve(cwd, args[0])
  const found = artifacts.flatMap((artifact) => {
    const { executable, profile } = artifact
    if (!executable || (mode === 'test' && !profile.test)) return []
    return { artifact, executable, call: runs.find((call) => pathOf(call) === resolve(executable)) }
  })
  const notRun = mode !== 'build' && found.find(({ call }) => !call)
  if (notRun) {
    const advice = 'Leave `--no-run` and `target.*.runner` out of its options'
    throw new BuildError(
      'tests-lost',
      `cargo built ${notRun.artifact.target.src_path}, but did not hand it over. ${advice}`,
    )
  }
  const notBuilt = runs.find((call) => !found.some((each) => each.call === call))
  if (notBuilt)
    throw new BuildError('tests-lost', `cargo would run ${pathOf(notBuilt)}, but did not say what it is`)
  return found
}

function inCargoOrder(a: BuiltTarget, b: BuiltTarget): number {
  const compare = (x: string, y: string) => Number(x > y) - Number(x < y)
  return (
    compare(a.package, b.package) ||
    kindOrder.indexOf(a.kind) - kindOrder.indexOf(b.kind) ||
    compare(a.name, b.name)
  )
}
