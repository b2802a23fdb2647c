/** The whole of set-up: a compiler, the exporter, a sysroot, and the usual bases. What is there already is only checked. */

import { BuildError } from '../errors.ts'
import { remove } from '../files.ts'
import { basesFolder, codeFolder, rustVersion, toolchainFolder } from '../folders.ts'
import type { Variables } from '../tool.ts'
import type { SetupOptions } from '../types.ts'
import { ensureBases, type Samples } from './bases.ts'
import { type Compiler, librarySearchPath } from './compiler.ts'
import { type Exporter, ensureExporter } from './exporter.ts'
import { compilerFromRustup } from './from-rustup.ts'
import { compilerFromSource, hasBegunFromSource } from './from-source.ts'
import { runStage, type StageResult } from './stage.ts'
import { ensureSysroot } from './sysroot.ts'

export interface Toolchain {
  compiler: Compiler
  exporter: Exporter
  target: string
  sysroot: string
  /** What the exporter needs to run. */
  env: Variables
  samples: Samples
}

export async function ensureToolchain(options: SetupOptions & { target?: string }): Promise<Toolchain> {
  const compiler = await ensureCompiler(options)
  const exporter = await ensureExporter(compiler, options)
  const target =
    options.target === undefined || options.target === 'host-tuple' ? compiler.host : options.target
  const sysroot = await ensureSysroot(compiler, exporter, target, options)
  const keyFolder = codeFolder()
  const env = {
    ...librarySearchPath(compiler.sharedLibraryFolders),
    TSMIRI_RUSTC: compiler.rustc,
    TSMIRI_SYSROOT: sysroot,
    TSMIRI_EXPORTER_ID: exporter.id,
    TSMIRI_BASES: basesFolder(),
    ...(keyFolder !== null && { TSMIRI_KEYS: keyFolder }),
  }
  const samples = await ensureBases({ exporter, target, env }, options)
  return { compiler, exporter, target, sysroot, env, samples }
}

export async function ensureCompiler(options: SetupOptions): Promise<Compiler> {
  const stage = { stamp: toolchainFolder('compiler.json'), make: () => getCompiler(options) }
  const compiler = await runStage(stage, options)
  if (!options.route || options.route === compiler.route) return compiler
  remove(stage.stamp)
  return runStage(stage, options)
}

async function getCompiler(options: SetupOptions): Promise<StageResult<Compiler>> {
  if (options.setUp === false) {
    throw new BuildError(
      'toolchain-missing',
      `tsmiri's Rust ${rustVersion} toolchain is not set up. Run \`npx tsmiri setup\`.`,
    )
  }
  if (options.route === 'rustup') return compilerFromRustup(options)
  if (options.route === 'source' || hasBegunFromSource()) return compilerFromSource(options)
  try {
    return await compilerFromRustup(options)
  } catch (rustupError) {
    if (!(rustupError instanceof BuildError)) throw rustupError
    const lines = rustupError.message.split('\n')
    options.onProgress?.(
      `rustup did not work: ${lines.find((line) => line.startsWith('error')) ?? lines.at(-1)}`,
    )
    return compilerFromSource(options).catch((error: unknown) => {
      if (!(error instanceof BuildError)) throw error
      const advice = 'Mend either, and run `npx tsmiri setup`.'
      throw new BuildError(
        'setup-failed',
        `both routes of set-up failed. ${advice}\n\n1. ${rustupError.message}\n\n2. ${error.message}`,
      )
    })
  }
}
