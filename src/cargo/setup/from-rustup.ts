/** The usual route: rustup installs the release beside the user's own toolchains. */
import { join } from 'node:path'
import { rustVersion } from '../folders.ts'
import { runTool, type ToolOptions } from '../tool.ts'
import type { SetupOptions } from '../types.ts'
import { type Compiler, describeRustc, executableName } from './compiler.ts'
import { mustRun, type StageResult } from './stage.ts'

const components = ['rustc-dev', 'rust-src', 'llvm-tools']

/** Does nothing, and needs no network, if the release is there with all its components. */
async function install(options: SetupOptions, toolOptions: ToolOptions): Promise<void> {
  const listed = await runTool(
    'rustup',
    ['component', 'list', '--installed', '--toolchain', rustVersion],
    toolOptions,
  )
  if (components.every((component) => listed.stdout.includes(component))) return
  options.onProgress?.(`Installing Rust ${rustVersion} with rustup (about 2 minutes)`)
  // rustup rolls back an installation that fails, and only adds the components to one that is there.
  const args = [
    'toolchain',
    'install',
    rustVersion,
    '--profile',
    'minimal',
    '--no-self-update',
    '--component',
    components.join(','),
  ]
  await mustRun(`install Rust ${rustVersion} with rustup`, 'rustup', args, toolOptions)
}

export async function compilerFromRustup(options: SetupOptions): Promise<StageResult<Compiler>> {
  // Where rustup's server is out of reach, its own three minutes of patience would only delay the other route.
  const patience = process.env.RUSTUP_DOWNLOAD_TIMEOUT ?? '30'
  const env = { RUSTUP_AUTO_INSTALL: '0', RUSTUP_DOWNLOAD_TIMEOUT: patience, RUST_BACKTRACE: undefined }
  const toolOptions = { env, signal: options.signal }
  await install(options, toolOptions)

  const printed = await mustRun(
    'run rustc',
    'rustup',
    ['run', rustVersion, 'rustc', '--print', 'sysroot'],
    toolOptions,
  )
  const root = printed.trim()
  const [rustc, rustdoc, cargo] = ['rustc', 'rustdoc', 'cargo'].map((name) =>
    join(root, 'bin', executableName(name)),
  )
  const { version, host } = await describeRustc(rustc, {})
  const librarySource = join(root, 'lib/rustlib/src/rust/library')
  const sharedLibraryFolders = [
    join(root, process.platform === 'win32' ? 'bin' : 'lib'),
    join(root, 'lib/rustlib', host, 'lib'),
  ]
  return {
    value: {
      route: 'rustup',
      version,
      host,
      rustc,
      rustdoc,
      cargo,
      librarySource,
      compilerCrates: null,
      sharedLibraryFolders,
    },
    files: [rustc, rustdoc, cargo, join(librarySource, 'Cargo.lock')],
  }
}
