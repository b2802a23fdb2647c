/** The usual route: rustup installs the release beside the user's own toolchains. */
import { join } from 'node:path'
import type { SetupOptions } from '../types.ts'
import { type Compiler, describeRustc, executableName, rustVersion } from './compiler.ts'
import { mustRun, type StageResult } from './stage.ts'

const components = ['rustc-dev', 'rust-src', 'llvm-tools']

export async function compilerFromRustup(options: SetupOptions): Promise<StageResult<Compiler>> {
  const { signal } = options
  options.onProgress?.(`Installing Rust ${rustVersion} with rustup (about 2 minutes)`)
  // rustup rolls back an installation that fails. It only adds the components to one that is there.
  const install = ['toolchain', 'install', rustVersion, '--profile', 'minimal', '--no-self-update']
  await mustRun(
    `install Rust ${rustVersion} with rustup`,
    'rustup',
    [...install, '--component', components.join(',')],
    { signal },
  )

  const printed = await mustRun('run rustc', 'rustup', ['run', rustVersion, 'rustc', '--print', 'sysroot'], {
    signal,
  })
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
