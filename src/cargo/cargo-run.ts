/**
 * One run of cargo with the exporter as its compiler, and what its messages said. The exporter also stands in for
 * rustdoc and for the runner of executables, so cargo itself says what it would run, and with which variables.
 */
import { existsSync, readdirSync } from 'node:fs'
import { basename, delimiter, dirname, join, resolve } from 'node:path'
import { stripVTControlCharacters } from 'node:util'
import { readDepInfo } from './dep-info.ts'
import { remove } from './files.ts'
import { buildFailure } from './newer-rust.ts'
import type { CargoTarget, Project } from './project.ts'
import type { Toolchain } from './setup/toolchain.ts'
import { runTool, type Variables } from './tool.ts'
import type { CrateOptions } from './types.ts'

export interface Artifact {
  reason: 'compiler-artifact'
  package_id: string
  manifest_path: string
  target: CargoTarget
  profile: { test: boolean }
  filenames: string[]
  executable: string | null
}

/** How cargo called the exporter in place of rustdoc, or of a runner, whose first argument is the executable. */
export interface Call {
  reason: 'rustdoc-call' | 'runner-call'
  cwd: string
  args: string[]
  env: Record<string, string>
}

type Message =
  | Artifact
  | Call
  | { reason: 'compiler-message'; message: { rendered: string | null; spans: { file_name: string }[] } }
  | { reason: 'build-script-executed' | 'build-finished' }

export interface CargoRun {
  project: Project
  artifacts: Artifact[]
  calls: Call[]
  /** All the variables that cargo itself was given. */
  givenVariables: Variables
  /** The manifests, and the sources of the local libraries and build scripts, which any target may depend on. */
  sharedSources: string[]
}

export async function runCargo(
  command: readonly string[],
  project: Project,
  toolchain: Toolchain,
  options: CrateOptions,
  onArtifact: (artifact: Artifact) => void,
): Promise<CargoRun> {
  const env = cargoVariables(project, toolchain, options)
  const givenVariables = { ...process.env, ...env }
  const run: CargoRun = { project, artifacts: [], calls: [], givenVariables, sharedSources: [] }
  const diagnosed = new Set<string>()
  const shown = new Set<string>()
  let output = ''
  const show = (text: string) => {
    output += text
    options.onOutput?.(text)
  }
  const onLine = (line: string) => {
    const message = parseMessage(line)
    if (!message) show(`${line}\n`)
    else if (message.reason === 'compiler-artifact') {
      run.artifacts.push(message)
      onArtifact(message)
    } else if (message.reason === 'rustdoc-call' || message.reason === 'runner-call') run.calls.push(message)
    else if (message.reason === 'compiler-message') {
      const { rendered, spans } = message.message
      for (const span of spans) diagnosed.add(resolve(project.workspaceRoot, span.file_name))
      // A library is compiled twice for its tests, with the same warnings.
      if (!rendered || shown.has(rendered)) return
      shown.add(rendered)
      show(rendered)
    }
  }
  // After the build, cargo announces runs that do not take place yet.
  let hasFinished = false
  const onStderr = (line: string) => {
    const status = stripVTControlCharacters(line).trimStart()
    hasFinished ||= status.startsWith('Finished ')
    if (!hasFinished || !/^(Running|Doc-tests) /.test(status)) show(line)
  }

  const args = [
    ...command,
    ...['--manifest-path', project.manifestPath, '--target', toolchain.target],
    ...(options.color
      ? ['--color=always', '--message-format=json-diagnostic-rendered-ansi']
      : ['--color=never', '--message-format=json']),
  ]
  const { succeeded } = await runTool(toolchain.compiler.cargo, args, {
    cwd: project.cwd,
    env,
    onLine,
    onStderr,
    signal: options.signal,
  })

  run.sharedSources = findSharedSources(run.artifacts, project)
  if (succeeded) return run

  // Cargo remembers the compiler's failures too, even one that a signal or a full disk caused.
  remove(join(project.targetFolder, '.rustc_info.json'))
  const roots = project.packages.flatMap((item) => item.targets.map((target) => target.src_path))
  throw buildFailure({
    message: `could not build ${project.manifestPath}`,
    output: stripVTControlCharacters(output),
    folder: dirname(project.manifestPath),
    sourceFiles: existingFiles([...run.sharedSources, ...roots, ...diagnosed]),
  })
}

function findSharedSources(artifacts: readonly Artifact[], project: Project): string[] {
  const local = artifacts.filter((artifact) => artifact.package_id.startsWith('path+'))
  const manifests = [
    ...['Cargo.toml', 'Cargo.lock'].map((file) => join(project.workspaceRoot, file)),
    ...configurationFiles(project.cwd),
    ...[...project.packages, ...local].map((item) => item.manifest_path),
  ]
  const libraries = local
    .filter((artifact) => !artifact.executable)
    .flatMap((artifact) => sourcesOf(artifact, project))
  return existingFiles([...manifests, ...libraries])
}

function configurationFiles(folder: string): string[] {
  const own = ['config', 'config.toml'].map((name) => join(folder, '.cargo', name))
  return folder === dirname(folder) ? own : [...own, ...configurationFiles(dirname(folder))]
}

const existingFiles = (paths: readonly string[]) => [...new Set(paths)].filter((path) => existsSync(path))

/** A proc macro may print to standard output too. */
function parseMessage(line: string): Message | undefined {
  try {
    return line.startsWith('{"reason":') ? JSON.parse(line) : undefined
  } catch {
    return undefined
  }
}

function cargoVariables(project: Project, toolchain: Toolchain, options: CrateOptions): Variables {
  return {
    ...toolchain.env,
    TSMIRI_FINAL_FLAGS: options.rustcFlags?.join('\x1f') || undefined,
    // As the compiler, not a wrapper, the exporter also answers the build scripts that probe `$RUSTC`.
    RUSTC: toolchain.exporter.path,
    RUSTDOC: toolchain.exporter.path,
    ...asRunner(toolchain),
    ...withoutWrappers(project),
    CARGO_TARGET_DIR: project.targetFolder,
    CARGO_BUILD_BUILD_DIR: project.targetFolder,
  }
}

/**
 * A variable overrides a runner in the configuration, whether that is a string or a list. Cargo splits it at white
 * space, so a runner with some in its path is found through `PATH`. A proc macro's tests take the host's runner.
 */
function asRunner({ exporter, target, compiler, env }: Toolchain): Variables {
  const isOneWord = !/\s/.test(exporter.runnerPath)
  const runner = isOneWord ? exporter.runnerPath : basename(exporter.runnerPath)
  const variableOf = (triple: string) => `CARGO_TARGET_${triple.toUpperCase().replace(/[-.]/g, '_')}_RUNNER`
  return {
    [variableOf(target)]: runner,
    [variableOf(compiler.host)]: runner,
    ...(!isOneWord && { PATH: [dirname(exporter.runnerPath), env.PATH ?? process.env.PATH].join(delimiter) }),
  }
}

/**
 * A wrapper such as sccache would mistake our output for rustc's. An empty name overrides the configuration, but
 * also stops cargo from remembering the compiler's answers, which costs a tenth of a second on each run.
 */
function withoutWrappers({ configuresWrapper }: Project): Variables {
  const none = configuresWrapper ? '' : undefined
  return {
    RUSTC_WRAPPER: none,
    RUSTC_WORKSPACE_WRAPPER: none,
    CARGO_BUILD_RUSTC_WRAPPER: undefined,
    CARGO_BUILD_RUSTC_WORKSPACE_WRAPPER: undefined,
  }
}

/** The files that rustc read for an artifact, from the dep-info beside it. */
export function sourcesOf(artifact: Artifact, project: Project): string[] {
  const depInfos = artifact.filenames.flatMap((file) => {
    const folder = dirname(file)
    const names = artifact.target.kind.includes('custom-build')
      ? readdirSync(folder).filter((name) => name.endsWith('.d'))
      : [basename(file), basename(file).replace(/^lib/, '')].map((name) => `${name.replace(/\.\w+$/, '')}.d`)
    return names.map((name) => join(folder, name))
  })
  const files = [...new Set(depInfos)].flatMap((path) => readDepInfo(path, project.workspaceRoot).files)
  // What a build script generates changes with every build, and would make a watcher loop.
  return [artifact.target.src_path, ...files].filter((file) => !file.startsWith(project.targetFolder))
}
