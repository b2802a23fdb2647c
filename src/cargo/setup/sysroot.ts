/** Builds the standard library for one target: MIR only, so no linker or cross compiler is needed. */
import {
  copyFileSync,
  existsSync,
  readdirSync,
  realpathSync,
  renameSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs'
import { join, resolve } from 'node:path'
import { closest } from 'fastest-levenshtein'
import { currentRelease } from '../../bundle/releases.ts'
import { BuildError } from '../errors.ts'
import { digestOf, emptyFolder, listFiles, markUsed, remove, trim } from '../files.ts'
import { toolchainFolder } from '../folders.ts'
import type { SetupOptions } from '../types.ts'
import { buildOwnPackage, type Compiler, librarySearchPath } from './compiler.ts'
import type { Exporter } from './exporter.ts'
import { mustRun, runStage } from './stage.ts'

const { features, patches } = currentRelease.library

// The library is linked into this package's folder. Cargo then hashes relative paths into the crates'
// identities, and bundles do not depend on where the cache is.
const manifest = `[package]
name = "tsmiri-sysroot"
version = "0.0.0"
edition = "2024"

[lib]
path = "lib.rs"

[dependencies]
std = { path = "library/std", features = [${features.map((name) => `"${name}"`).join(', ')}] }
sysroot = { path = "library/sysroot" }

[patch.crates-io]
${patches.map((name) => `${name} = { path = "library/${name}" }`).join('\n')}

[workspace]
exclude = ["library"]
`

interface Recipe {
  compiler: Compiler
  exporter: Exporter
  target: string
  library: string
}

/** Returns the sysroot's folder. */
export async function ensureSysroot(
  compiler: Compiler,
  exporter: Exporter,
  target: string,
  options: SetupOptions,
): Promise<string> {
  const ownLibrary = process.env.MIRI_LIB_SRC ? resolve(process.env.MIRI_LIB_SRC) : undefined
  const recipe: Recipe = { compiler, exporter, target, library: ownLibrary ?? compiler.librarySource }
  const id = digestOf(
    exporter.libraryId,
    exporter.harness,
    manifest,
    ownLibrary && describeLibrary(ownLibrary),
  )
  if (!/^[\w.-]+$/.test(target)) await checkTarget(compiler, target)
  const chosen = process.env.MIRI_SYSROOT ? resolve(process.env.MIRI_SYSROOT) : undefined
  const sysroot = chosen ?? toolchainFolder('sysroots', id)
  const folder = join(sysroot, 'lib/rustlib', target)

  const make = async () => {
    await checkTarget(compiler, target)
    if (chosen) checkIsOurs(folder)
    options.onProgress?.(`Building the standard library for ${target} (about 40 seconds)`)
    emptyFolder(folder)
    writeFileSync(join(folder, ownershipMark), '')
    const files = await build(recipe, sysroot, folder, options)
    if (!chosen) trim(toolchainFolder('sysroots'), { entries: 3 })
    return { value: null, files }
  }
  const stamp = join(sysroot, `${target}-${id}.json`)
  await runStage({ stamp, lock: join(sysroot, target), make }, options)
  markUsed(sysroot)
  // The exporter knows the standard library's crates by their folder, which a symbolic link would disguise.
  return realpathSync(sysroot)
}

const ownershipMark = 'built-by-tsmiri'

/** `MIRI_SYSROOT` may still name the sysroot of a real Miri, which is another release's and not ours to replace. */
function checkIsOurs(folder: string): void {
  if (!existsSync(folder) || readdirSync(folder).length === 0 || existsSync(join(folder, ownershipMark)))
    return
  throw new BuildError(
    'setup-failed',
    `MIRI_SYSROOT holds a standard library that tsmiri did not build (${folder}). Unset it, or name an empty folder.`,
  )
}

/** What tells one state of a library that the user may be editing from another. */
function describeLibrary(library: string): unknown {
  if (!existsSync(join(library, 'std/Cargo.toml'))) {
    throw new BuildError(
      'not-found',
      `MIRI_LIB_SRC must be the \`library\` folder of a Rust source tree, and ${library} has no std/Cargo.toml`,
    )
  }
  const files = listFiles(library, (name) => name === 'target' || name === 'vendor')
  return [library, files.map((file) => statSync(join(library, file)).mtimeMs)]
}

async function checkTarget(compiler: Compiler, target: string): Promise<void> {
  const env = librarySearchPath(compiler.sharedLibraryFolders)
  const known = (await mustRun('list the targets', compiler.rustc, ['--print', 'target-list'], { env }))
    .trim()
    .split('\n')
  if (known.includes(target)) return
  throw new BuildError(
    'unknown-target',
    `unknown target \`${target}\`; the nearest is \`${closest(target, known)}\``,
  )
}

/** Fills `folder/lib`, and returns its files. */
async function build(
  recipe: Recipe,
  sysroot: string,
  folder: string,
  options: SetupOptions,
): Promise<string[]> {
  const { compiler, exporter, target, library } = recipe
  const work = emptyFolder(join(folder, 'work'))
  symlinkSync(library, join(work, 'library'), 'junction')
  writeFileSync(join(work, 'Cargo.toml'), manifest)
  writeFileSync(join(work, 'lib.rs'), '#![feature(no_core)]\n#![no_core]\n')
  writeFileSync(join(work, 'harness.rs'), exporter.harness)
  copyFileSync(join(library, 'Cargo.lock'), join(work, 'Cargo.lock'))
  const env = {
    ...librarySearchPath(compiler.sharedLibraryFolders),
    RUSTC: exporter.path,
    TSMIRI_RUSTC: compiler.rustc,
    TSMIRI_SYSROOT: emptyFolder(join(work, 'empty')),
    TSMIRI_BUILD_SYSROOT: join(work, 'library'),
  }
  const what = `the standard library for ${target}`
  await buildOwnPackage(
    { what, cargo: compiler.cargo, folder: work, args: ['--target', target], env },
    options,
  )

  const [built, libraries] = [join(work, 'target', target, 'release/deps'), emptyFolder(join(folder, 'lib'))]
  for (const file of readdirSync(built)) {
    if (file.endsWith('.rlib') && !file.startsWith('libtsmiri_sysroot'))
      renameSync(join(built, file), join(libraries, file))
  }
  const harness = ['harness.rs', '--crate-name=tsmiri_harness', '--crate-type=rlib', '--edition=2024']
  const args = [...harness, '--target', target, '--sysroot', sysroot, '--out-dir', libraries]
  await mustRun('build the test harness', exporter.path, args, { cwd: work, env, signal: options.signal })
  remove(work)
  return readdirSync(libraries).map((file) => join(libraries, file))
}
