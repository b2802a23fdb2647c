/** Builds the exporter from the source that ships in this package. Each version of that source has its own binary. */
import { readFileSync } from 'node:fs'
import { basename, join } from 'node:path'
import { digest, digestFile, digestOf, listFiles, markUsed, remove, trim, writeAtomically } from '../files.ts'
import { packageFolder, toolchainFolder } from '../folders.ts'
import type { SetupOptions } from '../types.ts'
import { buildOwnPackage, type Compiler, executableName, librarySearchPath } from './compiler.ts'
import { runStage } from './stage.ts'

export interface Exporter {
  path: string
  /** Stands in for the runner of executables, and only says how cargo called it. */
  runnerPath: string
  /** Changes whenever a bundle might. */
  id: string
  /** Changes whenever a compiled library might, which is far less often. */
  libraryId: string
  /** The source of the crate that stands in for libtest's runner. */
  harness: string
}

/** The files that decide how libraries are compiled. */
const libraryFiles = ['arguments.rs', 'driver.rs', 'target_features.rs'].map((name) => `src/release/${name}`)

const isNotSource = (name: string) => name === 'target' || name === 'README.md' || name.startsWith('.')

export async function ensureExporter(compiler: Compiler, options: SetupOptions): Promise<Exporter> {
  const sourceFolder = join(packageFolder(), 'exporter')
  const sources = new Map(
    listFiles(sourceFolder, isNotSource).map((file) => [
      file,
      readFileSync(join(sourceFolder, file), 'utf8'),
    ]),
  )
  const id = digestOf(compiler.version, compiler.rustc, [...sources])
  const folder = toolchainFolder('exporters', id)
  const programs = ['tsmiri-exporter', 'tsmiri-runner'].map((name) => join(folder, executableName(name)))
  const buildFolder = toolchainFolder(`exporter-build-${compiler.route}`)

  const make = async () => {
    options.onProgress?.('Building the exporter (about a minute)')
    mirror(sources, buildFolder)
    const env = {
      ...librarySearchPath(compiler.sharedLibraryFolders),
      RUSTC: compiler.rustc,
      CARGO_ENCODED_RUSTFLAGS: compiler.compilerCrates ? `-L\x1f${compiler.compilerCrates}` : '',
    }
    await buildOwnPackage(
      { what: 'the exporter', cargo: compiler.cargo, folder: buildFolder, args: ['--locked'], env },
      options,
    )
    for (const path of programs)
      writeAtomically(path, readFileSync(join(buildFolder, 'target/release', basename(path))), 0o755)
    trim(toolchainFolder('exporters'), { entries: 8 })
    return { value: null, files: programs }
  }
  await runStage({ stamp: join(folder, 'stamp.json'), lock: buildFolder, make }, options)
  markUsed(folder)

  const code = libraryFiles.map((file) =>
    sources
      .get(file)
      ?.replace(/^\s*\/\/.*$/gm, '')
      .replace(/\s+/g, ''),
  )
  return {
    path: programs[0],
    runnerPath: programs[1],
    id,
    libraryId: digestOf(compiler.version, compiler.rustc, code),
    harness: sources.get('harness/src/lib.rs') ?? '',
  }
}

/**
 * Cargo judges by times, and npm gives every file the same one. So all versions are built in one folder, where
 * exactly the files that differ from the last version become new.
 */
function mirror(sources: ReadonlyMap<string, string>, folder: string): void {
  for (const [file, text] of sources) {
    if (digestFile(join(folder, file)) !== digest(text)) writeAtomically(join(folder, file), text)
  }
  for (const file of listFiles(folder, isNotSource)) if (!sources.has(file)) remove(join(folder, file))
}
