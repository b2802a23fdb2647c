/**
 * Seeded sequences of file calls give what they give natively, on the host's files and in memory.
 * TSMIRI_FUZZ_SEED and TSMIRI_FUZZ_RUNS make another or a longer search.
 */
import { chmodSync, mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { delimiter, join } from 'node:path'
import { execa } from 'execa'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { buildSource } from '../../../src/cargo/index.ts'
import { ensureCompiler } from '../../../src/cargo/setup/toolchain.ts'
import type { Settings } from '../../../src/runner/flags.ts'
import { Runner } from '../../../src/runner/index.ts'

const runs = Number(process.env.TSMIRI_FUZZ_RUNS ?? 30)
const firstSeed = Number(process.env.TSMIRI_FUZZ_SEED ?? 0) * runs
const CALLS_IN_A_RUN = 100
const LINES_SHOWN = 40
const NOBODY = 65534
const TIMEOUT_MS = 600_000 + runs * 1000
const source = join(import.meta.dirname, 'calls.rs')

describe.runIf(process.platform === 'linux' && process.arch === 'x64')('file calls', () => {
  const runner = new Runner({ jobs: 1 })
  let home: string
  let bundlePath: string

  beforeAll(async () => {
    home = realpathSync(mkdtempSync(join(tmpdir(), 'tsmiri-calls-')))
    const { rustc, sharedLibraryFolders } = await ensureCompiler({})
    const env = { LD_LIBRARY_PATH: sharedLibraryFolders.join(delimiter) }
    await execa(rustc, ['--edition=2024', source, '-o', join(home, 'native')], { env })
    for (const path of [home, join(home, 'native')]) chmodSync(path, 0o755)
    bundlePath = (await buildSource(readFileSync(source, 'utf8'), { rustcFlags: ['--edition=2024'] }))
      .bundlePath
  }, TIMEOUT_MS)

  afterAll(async () => {
    await runner.close()
    await execa('chmod', ['-R', 'u+rwX', home])
    rmSync(home, { recursive: true })
  }, TIMEOUT_MS)

  const argumentsFor = (folder: string) => [folder, `${firstSeed}`, `${runs}`, `${CALLS_IN_A_RUN}`]

  function newFolder(name: string): string {
    mkdirSync(join(home, name))
    chmodSync(join(home, name), 0o777)
    return join(home, name)
  }

  async function natively(name: string, user?: { uid: number; gid: number }): Promise<string[]> {
    const { stdout } = await execa(join(home, 'native'), argumentsFor(newFolder(name)), {
      ...user,
      cwd: home,
    })
    return stdout.split('\n')
  }

  async function emulated(folder: string, own: Partial<Settings>): Promise<string[]> {
    const chunks: Uint8Array[] = []
    const settings = { ...own, shortFdOperations: false, args: argumentsFor(folder) }
    const { outcome } = await runner.run(
      { bundlePath, settings },
      { cwd: home, onOutput: (_, bytes) => chunks.push(bytes) },
    )
    expect(outcome).toMatchObject({ outcome: 'pass' })
    return Buffer.concat(chunks).toString().replace(/\n$/, '').split('\n')
  }

  /** Shows the first line that differs, after the calls that led to it. */
  function expectSame(ours: string[], native: string[]): void {
    expect(native).toHaveLength(runs * CALLS_IN_A_RUN)
    const at = native.findIndex((line, index) => line !== ours[index])
    if (at >= 0) expect(ours[at], native.slice(Math.max(0, at - LINES_SHOWN), at).join('\n')).toBe(native[at])
  }

  test("on the host's files", { timeout: TIMEOUT_MS }, async () => {
    expectSame(await emulated(newFolder('host'), { isolation: false }), await natively('own'))
  })

  test('in memory', { timeout: TIMEOUT_MS }, async () => {
    // No permission holds for root, and all do in memory.
    const user = process.geteuid?.() === 0 ? { uid: NOBODY, gid: NOBODY } : undefined
    expectSame(await emulated('/tmp', { memoryFileSystem: true }), await natively('ordinary', user))
  })
})
