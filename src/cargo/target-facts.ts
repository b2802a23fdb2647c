/** What a run of cargo tells of one target, of the workspace or of a dependency. */
import { basename, dirname, join, sep } from 'node:path'
import { type Artifact, type Call, type CargoRun, sourcesOf } from './cargo-run.ts'
import { kindOf } from './project.ts'
import { librarySearchPath } from './setup/compiler.ts'
import type { TargetFacts } from './types.ts'

/** `call` is how cargo would run it. */
export function factsOf(artifact: Artifact, run: CargoRun, call?: Call): TargetFacts {
  const { project, sharedSources } = run
  const { name, src_path: rootFile } = artifact.target
  const packageRoot = dirname(artifact.manifest_path)
  // Cargo compiles in the workspace's root only what lies in it and is no copy of a published package.
  const isLocal =
    artifact.package_id.startsWith('path+') && rootFile.startsWith(join(project.workspaceRoot, sep))
  return {
    package: packageName(artifact, run.artifacts),
    packageRoot,
    name,
    kind: kindOf(artifact.target),
    rootFile,
    workspaceRoot: isLocal ? project.workspaceRoot : packageRoot,
    sourceFiles: [...new Set([...sourcesOf(artifact, project), ...sharedSources])],
    environment: call ? variablesSetByCargo(call, run) : {},
  }
}

/** An id is `URL#name@version`, or `URL#version` if the URL's path ends in the name. */
function readId(id: string): { name: string; version: string } {
  const [url, fragment] = id.split('#')
  const [version, name] = fragment.split('@').reverse()
  return { name: name ?? decodeURIComponent(basename(url.split('?')[0])), version }
}

function packageName({ package_id: id }: Artifact, artifacts: readonly Artifact[]): string {
  const { name, version } = readId(id)
  const hasNamesake = artifacts.some(({ package_id: other }) => other !== id && readId(other).name === name)
  return hasNamesake ? `${name}@${version}` : name
}

/** The search path for shared libraries is left out, since it leads to the compiler's. */
function variablesSetByCargo({ env }: Call, { givenVariables, project }: CargoRun): Record<string, string> {
  const searchPath = librarySearchPath([])
  const isSet = ([name, value]: [string, string]) =>
    name in project.configuredVariables ||
    (value !== givenVariables[name] && !(name.toUpperCase() in searchPath))
  return Object.fromEntries(Object.entries(env).filter(isSet))
}
