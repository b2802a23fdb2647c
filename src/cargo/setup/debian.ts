/** Unpacks Debian's build of the Rust release into the cache. Nothing is installed, and root is not needed. */
import { existsSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { currentRelease } from '../../bundle/releases.ts'
import { BuildError } from '../errors.ts'
import { emptyFolder, listFiles, remove } from '../files.ts'
import { rustVersion } from '../folders.ts'
import { runTool } from '../tool.ts'
import type { SetupOptions } from '../types.ts'
import { librarySearchPath } from './compiler.ts'
import { mustRun, runStage } from './stage.ts'

const { packages: rustPackages, llvm: llvmPackage } = currentRelease.debian

export interface UnpackedRust {
  rustc: string
  rustdoc: string
  /** Holds `compiler/` and `library/`. */
  source: string
  sharedLibraryFolders: string[]
  /** The programs and their libraries. */
  files: string[]
}

export function unpackDebianRust(folder: string, options: SetupOptions): Promise<UnpackedRust> {
  const make = async () => {
    const downloads = emptyFolder(join(folder, 'downloads'))
    const packages = await download(downloads, options)
    const root = emptyFolder(join(folder, 'root'))
    options.onProgress?.('Unpacking (about 20 seconds)')
    for (const file of packages)
      await mustRun(`unpack ${file}`, 'dpkg-deb', ['--extract', file, root], { signal: options.signal })
    const value = await checkUnpacked(root)
    remove(downloads)
    return { value, files: value.files }
  }
  return runStage({ stamp: join(folder, 'unpacked.json'), make }, options)
}

/** Fills an empty folder, and returns the packages' files. */
async function download(folder: string, options: SetupOptions): Promise<string[]> {
  options.onProgress?.(`Downloading Debian's Rust ${rustVersion} (140 MB)`)
  const configured = ['-c', writeAptConfiguration(folder)]
  const toolOptions = { cwd: folder, env: { LC_ALL: 'C' }, signal: options.signal }
  const apt = (program: string, ...args: string[]) => runTool(program, [...configured, ...args], toolOptions)

  // One broken third-party source fails the update, but need not keep us from Debian's own packages.
  const update = await apt('apt-get', 'update')
  const offered = await apt('apt-cache', 'madison', rustPackages[0])
  const version = chooseVersion(offered.stdout, update.stderr)
  // The libraries that LLVM needs and this machine lacks are unpacked with it; an upgrade would show as
  // `Inst name [old]`. If apt can make no plan, the check after unpacking names what is missing.
  const plan = await apt('apt-get', 'install', '--simulate', '--no-install-recommends', llvmPackage)
  const lacking = [...plan.stdout.matchAll(/^Inst (\S+) \(/gm)].map((match) => match[1])
  const wanted = new Set([...rustPackages.map((name) => `${name}=${version}`), llvmPackage, ...lacking])
  await mustRun("download Debian's packages", 'apt-get', [...configured, 'download', ...wanted], toolOptions)
  return readdirSync(folder)
    .filter((file) => file.endsWith('.deb'))
    .map((file) => join(folder, file))
}

/** Private package lists: the machine may have none yet, and its own stay as they are. */
function writeAptConfiguration(folder: string): string {
  mkdirSync(join(folder, 'lists/partial'), { recursive: true })
  mkdirSync(join(folder, 'cache/archives/partial'), { recursive: true })
  const hooks = ['Pre-Invoke', 'Post-Invoke', 'Post-Invoke-Success'].map(
    (hook) => `#clear APT::Update::${hook};`,
  )
  const lines = [
    `Dir::State::lists "${folder}/lists";`,
    `Dir::Cache "${folder}/cache";`,
    'Acquire::Retries "3";',
    ...hooks,
  ]
  const path = join(folder, 'apt.conf')
  writeFileSync(path, `${lines.join('\n')}\n`)
  return path
}

/** Picks our release from the table that `apt-cache madison` prints. */
function chooseVersion(table: string, updateErrors: string): string {
  const versions = [...table.matchAll(/^[^|]+\|\s*(\S+)\s*\|.*Packages$/gm)].map((match) => match[1])
  const version = versions.find((candidate) => candidate.split(/[+~-]/)[0] === rustVersion)
  if (version) return version
  const [name] = rustPackages
  const message = versions.length
    ? `Debian now offers ${name} ${versions.join(' and ')}, but this tsmiri needs Rust ${rustVersion}. ` +
      'Use rustup, or a newer tsmiri.'
    : `apt finds no package ${name}. ` +
      `Without rustup, set-up needs Debian 12 and a way to its archive.\n${updateErrors}`
  throw new BuildError('setup-failed', message.trimEnd())
}

async function checkUnpacked(root: string): Promise<UnpackedRust> {
  const sharedLibraryFolders = [join(root, 'usr/lib'), join(root, 'lib')]
    .filter((parent) => existsSync(parent))
    .flatMap((parent) =>
      readdirSync(parent)
        .filter((name) => name.includes('-linux-'))
        .map((name) => join(parent, name)),
    )
  const [rustc, rustdoc] = [join(root, 'usr/bin/rustc'), join(root, 'usr/bin/rustdoc')]
  const linked = await mustRun("list rustc's libraries", 'ldd', [rustc, rustdoc], {
    env: librarySearchPath(sharedLibraryFolders),
  })
  const missing = new Set([...linked.matchAll(/(\S+) => not found/g)].map((match) => match[1]))
  if (missing.size > 0) {
    throw new BuildError(
      'setup-failed',
      `Debian's rustc needs system libraries that this machine lacks: ${[...missing].join(', ')}`,
    )
  }
  const files = [join(root, 'usr/bin'), join(root, 'usr/lib')].flatMap((parent) =>
    listFiles(parent).map((file) => join(parent, file)),
  )
  return { rustc, rustdoc, source: join(root, `usr/src/rustc-${rustVersion}`), sharedLibraryFolders, files }
}
