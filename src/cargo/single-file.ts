/** Builds one file without cargo, and remembers what the build read so that it need not be repeated. */
import { mkdtempSync, readFileSync, statSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join, parse, resolve } from 'node:path'
import { stripVTControlCharacters } from 'node:util'
import { onExit } from 'signal-exit'
import { type BundleStore, findBundle, storeBundle } from './bundle-store.ts'
import { readDepInfo } from './dep-info.ts'
import { BuildError } from './errors.ts'
import { digest, digestFile, digestOf, markUsed, readRecord, remove, trim, writeAtomically } from './files.ts'
import { cacheFolder } from './folders.ts'
import { buildFailure } from './newer-rust.ts'
import { ensureToolchain, type Toolchain } from './setup/toolchain.ts'
import { runTool } from './tool.ts'
import type { BuiltTarget, FileOptions } from './types.ts'

/** One earlier build. */
interface BuildRecord {
  bundle: string
  /** The digest of each file that it read. */
  files: Record<string, string | undefined>
  variables: Record<string, string | null>
  /** rustc's warnings, in colour. */
  output: string
}

const store = (): BundleStore => ({ folder: join(cacheFolder(), 'bundles'), maximumBytes: 2 ** 30 })

/** Dep-info does not list the libraries and argument files that these name. */
const readsUnlistedFiles = (flag: string) => /^(--extern|-L|@)/.test(flag)

/** rustc names a crate after its file, and refuses a name such as `my demo` or `demo.old`. */
function crateNameFlags(file: string, { rustcFlags = [] }: FileOptions): string[] {
  const { name } = parse(file)
  const usable = name.replace(/[^\p{Alphabetic}\p{N}_-]/gu, '_')
  if (usable === name) return []
  const isNamed =
    rustcFlags.some((flag) => flag.startsWith('--crate-name')) ||
    readFileSync(file, 'utf8').includes('#![crate_name')
  return isNamed ? [] : [`--crate-name=${usable.replaceAll('-', '_')}`]
}

export async function buildFile(path: string, options: FileOptions): Promise<BuiltTarget> {
  const cwd = resolve(options.cwd ?? '.')
  const rootFile = resolve(cwd, path)
  if (!statSync(rootFile, { throwIfNoEntry: false })?.isFile())
    throw new BuildError('not-found', `there is no file ${path}`)
  const toolchain = await ensureToolchain(options)
  const args = [
    path,
    '--target',
    toolchain.target,
    ...(options.test ? ['--test'] : []),
    ...crateNameFlags(rootFile, options),
    ...(options.rustcFlags ?? []),
  ]
  const recordPath = join(
    store().folder,
    `${digestOf(cwd, args, toolchain.exporter.id, toolchain.sysroot)}.json`,
  )

  let record = args.some(readsUnlistedFiles) ? undefined : readRecord<BuildRecord>(recordPath)
  let bundlePath = record && isCurrent(record, toolchain) ? findBundle(store(), record.bundle) : undefined
  if (record && bundlePath) markUsed(recordPath)
  else ({ record, bundlePath } = await compile(args, cwd, recordPath, toolchain, options))
  if (record.output) options.onOutput?.(inColor(record.output, options))

  const { name } = parse(path)
  return {
    bundlePath,
    package: name,
    packageRoot: cwd,
    name,
    kind: options.test ? 'test' : 'bin',
    rootFile,
    workspaceRoot: cwd,
    sourceFiles: Object.keys(record.files),
    environment: {},
  }
}

export async function buildSource(text: string, options: FileOptions): Promise<BuiltTarget> {
  const sources = join(cacheFolder(), 'sources')
  const cwd = join(sources, digest(text))
  if (digestFile(join(cwd, 'main.rs')) !== digest(text)) {
    writeAtomically(join(cwd, 'main.rs'), text)
    trim(sources, { entries: 1000 })
  }
  markUsed(cwd)
  const flags = options.rustcFlags ?? []
  const edition = flags.some((flag) => flag.startsWith('--edition')) ? [] : ['--edition=2021']
  return buildFile('main.rs', { ...options, cwd, rustcFlags: [...edition, ...flags] })
}

const inColor = (text: string, options: FileOptions) =>
  options.color ? text : stripVTControlCharacters(text)

const variableOf = (name: string, toolchain: Toolchain) => toolchain.env[name] ?? process.env[name] ?? null

function isCurrent({ files, variables }: BuildRecord, toolchain: Toolchain): boolean {
  if (!files || !variables) return false
  return (
    Object.entries(files).every(([file, known]) => digestFile(file) === known) &&
    Object.entries(variables).every(([name, known]) => variableOf(name, toolchain) === known)
  )
}

async function compile(
  args: readonly string[],
  cwd: string,
  recordPath: string,
  toolchain: Toolchain,
  options: FileOptions,
) {
  options.onLikelyBundles?.([toolchain.samples[options.test ? 'test' : 'program']])
  const work = mkdtempSync(join(tmpdir(), 'tsmiri-'))
  const forget = onExit(() => remove(work), { alwaysLast: true })
  try {
    const [output, depInfo] = [join(work, 'out.mirb'), join(work, 'out.d')]
    const color = args.some((arg) => /^--(color|error-format)/.test(arg)) ? [] : ['--color=always']
    const started = Date.now()
    const { succeeded, stderr } = await runTool(
      toolchain.exporter.path,
      [...args, ...color, `--emit=link,dep-info=${depInfo}`, '-o', output],
      { cwd, env: toolchain.env, signal: options.signal },
    )
    const { files, variables } = readDepInfo(depInfo, cwd)
    if (!succeeded) {
      options.onOutput?.(inColor(stderr, options))
      throw buildFailure({
        message: `could not compile ${args[0]}`,
        output: stripVTControlCharacters(stderr),
        folder: cwd,
        sourceFiles: [...new Set([resolve(cwd, args[0]), ...files])],
      })
    }
    const stored = storeBundle(store(), output)
    const record: BuildRecord = {
      bundle: stored.digest,
      files: Object.fromEntries(files.map((file) => [file, digestFile(file)])),
      variables: Object.fromEntries(variables.map((name) => [name, variableOf(name, toolchain)])),
      output: stderr,
    }
    // A file that was saved during the build may not be what rustc read.
    const isSettled = (file: string) =>
      (statSync(file, { throwIfNoEntry: false })?.mtimeMs ?? Infinity) <= started
    if (files.length > 0 && files.every(isSettled)) writeAtomically(recordPath, JSON.stringify(record))
    return { record, bundlePath: stored.path }
  } finally {
    forget()
    remove(work)
  }
}
