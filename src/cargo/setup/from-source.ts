/** The route for machines where rustup cannot download: the compiler's crates are built from Debian's source. */
import { existsSync, mkdirSync, writeFileSync } from 'node:fs'
import { cp } from 'node:fs/promises'
import { availableParallelism } from 'node:os'
import { delimiter, join } from 'node:path'
import { BuildError } from '../errors.ts'
import { remove } from '../files.ts'
import { rustVersion, toolchainFolder } from '../folders.ts'
import { runTool } from '../tool.ts'
import type { SetupOptions } from '../types.ts'
import { buildOwnPackage, type Compiler, describeRustc, librarySearchPath } from './compiler.ts'
import { type UnpackedRust, unpackDebianRust } from './debian.ts'
import { mustRun, runStage, type StageResult } from './stage.ts'

/** The first cargo that knows the 2024 edition. */
const oldestCargoMinor = 85

const workspaceManifest = `[workspace]
resolver = "2"
members = ["compiler/rustc_driver"]
exclude = ["library"]

[profile.release]
opt-level = 2
debug = false
`

const sourceFolder = (...parts: string[]) => toolchainFolder('source', ...parts)

/** A build that was interrupted is worth resuming. */
export const hasBegunFromSource = (): boolean => existsSync(sourceFolder('workspace/target'))

export async function compilerFromSource(options: SetupOptions): Promise<StageResult<Compiler>> {
  const cargo = await findCargo()
  await mustRun("find Debian's package tools, which set-up needs without rustup", 'apt-get', ['--version'])
  await mustRun('find a C compiler to link with; `apt-get install build-essential` has one', 'cc', [
    '--version',
  ])
  const minutes = Math.max(6, Math.round(60 / availableParallelism()))
  options.onProgress?.(
    `Setting up Rust ${rustVersion} from source: about ${minutes} minutes and 3 GB, once. ` +
      'If it is stopped, it resumes.',
  )

  const rust = await unpackDebianRust(sourceFolder(), options)
  const facts = await describeRustc(rust.rustc, librarySearchPath(rust.sharedLibraryFolders))
  if (facts.release !== rustVersion) {
    throw new BuildError(
      'setup-failed',
      `Debian's package holds Rust ${facts.release}, but this tsmiri needs ${rustVersion}`,
    )
  }
  const workspace = await copySource(rust.source, options)
  const driver = await buildDriver(workspace, cargo, rust, facts, options)

  const { rustc, rustdoc } = rust
  const { version, host } = facts
  const compilerCrates = join(workspace, 'target/release/deps')
  const librarySource = join(workspace, 'library')
  const sharedLibraryFolders = [
    ...rust.sharedLibraryFolders,
    compilerCrates,
    sourceFolder('root/usr/lib/rustlib', host, 'lib'),
  ]
  return {
    value: {
      route: 'source',
      version,
      host,
      rustc,
      rustdoc,
      cargo,
      librarySource,
      compilerCrates,
      sharedLibraryFolders,
    },
    files: [...rust.files, cargo, driver, join(librarySource, 'Cargo.lock')],
  }
}

/** The machine's own cargo. If that is rustup's proxy, the program that it stands for. */
async function findCargo(): Promise<string> {
  const cwd = toolchainFolder()
  mkdirSync(cwd, { recursive: true })
  const named = await runTool('rustup', ['which', 'cargo'], { cwd, env: { RUSTUP_AUTO_INSTALL: '0' } })
  const onPath = (process.env.PATH ?? '').split(delimiter).map((folder) => join(folder, 'cargo'))
  const cargo = (named.succeeded ? [named.stdout.trim()] : onPath).find((path) => existsSync(path))
  const version = cargo ? (await runTool(cargo, ['--version'], { cwd })).stdout.trim() : ''
  if (cargo && Number(/^cargo 1\.(\d+)/.exec(version)?.[1]) >= oldestCargoMinor) return cargo
  const found = version ? `this machine has ${version}` : 'this machine has none'
  throw new BuildError(
    'setup-failed',
    `building from source needs cargo 1.${oldestCargoMinor} or later, and ${found}. ` +
      'On Debian 12, `apt-get install cargo-web` has one.',
  )
}

/** A workspace with only the compiler's crates. Times are kept, so that a second copy makes cargo rebuild nothing. */
function copySource(source: string, options: SetupOptions): Promise<string> {
  const workspace = sourceFolder('workspace')
  const make = async () => {
    options.onProgress?.("Copying the compiler's source")
    for (const part of ['compiler', 'library', 'src/rustc-std-workspace', 'src/version', 'Cargo.lock']) {
      remove(join(workspace, part))
      await cp(join(source, part), join(workspace, part), {
        recursive: true,
        dereference: true,
        preserveTimestamps: true,
      })
    }
    writeFileSync(join(workspace, 'Cargo.toml'), workspaceManifest)
    return { value: workspace, files: [join(workspace, 'Cargo.toml'), join(workspace, 'library/Cargo.lock')] }
  }
  return runStage({ stamp: sourceFolder('copied.json'), make }, options)
}

/** Builds `rustc_driver` as a shared library without LLVM, as rustup's `rustc-dev` has it with. Returns its path. */
function buildDriver(
  workspace: string,
  cargo: string,
  rust: UnpackedRust,
  facts: Record<string, string>,
  options: SetupOptions,
): Promise<string> {
  const driver = join(workspace, 'target/release/deps/librustc_driver.so')
  // Unless it describes itself exactly as the stock rustc does, it will not load that rustc's proc macros.
  const env = {
    ...librarySearchPath(rust.sharedLibraryFolders),
    RUSTC: rust.rustc,
    RUSTC_INSTALL_BINDIR: 'bin',
    CFG_RELEASE: facts.release,
    CFG_RELEASE_CHANNEL: 'stable',
    CFG_VERSION: facts.version.replace(/^rustc /, ''),
    CFG_VER_HASH: facts['commit-hash'],
    CFG_VER_DATE: facts['commit-date'],
    CFG_COMPILER_HOST_TRIPLE: facts.host,
  }
  const make = async () => {
    options.onProgress?.("Building the compiler's crates (about 300; the long step)")
    // Cargo would take a damaged library for finished. Without it, cargo only links it again.
    remove(driver)
    await buildOwnPackage(
      { what: "the compiler's crates", cargo, folder: workspace, args: ['--package', 'rustc_driver'], env },
      options,
    )
    return { value: driver, files: [driver] }
  }
  return runStage({ stamp: sourceFolder('built.json'), make }, options)
}
