/** What a test file knows of tsmiri: the options in force, and where Rust code runs. */
import { type Backend, LocalBackend } from './backend.ts'
import {
  defaultTimeoutMs,
  environmentOptions,
  type ResolvedOptions,
  resolveOptions,
  type TsmiriOptions,
} from './options.ts'
import { RemoteBackend } from './vitest/service.ts'

/** What the plugin provides to Vitest's test processes. */
export interface Provided {
  address: string
  options: TsmiriOptions
}

/** Vitest has no public way to its config, or to the file that it is collecting. */
interface VitestWorker {
  filepath?: string
  config: { root: string; testTimeout: number; environmentOptions?: { tsmiri?: TsmiriOptions } }
  providedContext?: { tsmiri?: Provided }
}

/** What Jest's config gives a test file, under `globals`. */
export interface JestGlobals {
  tsmiri?: TsmiriOptions
}

/** Global, because the environment and the tests may each load a copy of this module. */
const backendKey = Symbol.for('tsmiri.backend')
const globals = globalThis as JestGlobals & { __vitest_worker__?: VitestWorker; [backendKey]?: Backend }

export function vitestWorker(): VitestWorker | undefined {
  return globals.__vitest_worker__
}

/** What relative paths start from. */
export function sessionRoot(): string {
  return vitestWorker()?.config.root ?? process.cwd()
}

/** The config's options, then the shell's, then those of the call. */
export function sessionOptions(...own: readonly TsmiriOptions[]): ResolvedOptions {
  const worker = vitestWorker()
  const configured = worker
    ? [worker.providedContext?.tsmiri?.options, worker.config.environmentOptions?.tsmiri]
    : [globals.tsmiri]
  const limit = worker?.config.testTimeout ?? defaultTimeoutMs
  const timeout = Number.isFinite(limit) ? limit : 0
  return resolveOptions({ timeout }, ...configured.map((layer) => layer ?? {}), environmentOptions(), ...own)
}

export function sessionBackend(): Backend {
  const address = vitestWorker()?.providedContext?.tsmiri?.address
  globals[backendKey] ??= address ? new RemoteBackend(address) : new LocalBackend(sessionOptions())
  return globals[backendKey]
}

/** Makes watch mode run this test file again when one of these changes. */
export async function dependOn(sourceFiles: string[]): Promise<void> {
  const testFile = vitestWorker()?.filepath
  if (testFile) await sessionBackend().dependOn({ testFile, sourceFiles })
}

export async function endSession(): Promise<void> {
  const backend = globals[backendKey]
  delete globals[backendKey]
  await backend?.close()
}
