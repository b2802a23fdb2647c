/** Set-up's own logic, with a stand-in for every program that it calls. The real ones run in test/toolchain. */
import {
  chmodSync,
  cpSync,
  existsSync,
  readdirSync,
  readFileSync,
  rmSync,
  truncateSync,
  utimesSync,
} from 'node:fs'
import { join } from 'node:path'
import { describe, expect, test, vi } from 'vitest'
import { buildSource } from '../../src/cargo/index.ts'
import { Dice } from '../differential/dice.ts'
import { startTsmiri, temporaryFolder, tsmiri, writeFiles } from '../support/command.ts'
import { isAvailable, onSmallDisk } from '../support/confinement.ts'
import { ageLocks, killAfter } from '../support/kill.ts'

const standIn = `#!${process.execPath}\n${readFileSync(join(import.meta.dirname, 'stand-in.cjs'), 'utf8')}`

function machine(programs = ['rustup']) {
  const home = temporaryFolder(Object.fromEntries(programs.map((name) => [`bin/${name}`, standIn])))
  for (const name of programs) chmodSync(join(home, 'bin', name), 0o755)
  const env = { PATH: join(home, 'bin'), STAND_IN_HOME: home, TSMIRI_CACHE_DIR: join(home, 'cache') }
  return {
    home,
    env,
    setup: (args: string[] = [], more = {}) => tsmiri(['setup', ...args], { env: { ...env, ...more } }),
    /** The calls since the last look. */
    takeCalls(): string[] {
      const path = join(home, 'calls')
      const calls = existsSync(path) ? readFileSync(path, 'utf8').trim().split('\n') : []
      rmSync(path, { force: true })
      return calls
    },
  }
}

const builds = (calls: string[]) =>
  calls.flatMap((call) => {
    if (call.startsWith('rustup toolchain install')) return 'install'
    return call.startsWith('cargo build') ? (/--target (\S+)/.exec(call)?.[1] ?? 'exporter') : []
  })
const host = 'x86_64-unknown-linux-gnu'

function expectComplete({ exitCode, stdout: sysroot, stderr }: Awaited<ReturnType<typeof tsmiri>>): void {
  expect(exitCode, stderr).toBe(0)
  const libraries = readdirSync(join(sysroot, 'lib/rustlib', host, 'lib'))
  expect(libraries).toEqual(['libstd.rlib', 'libtsmiri_harness.rlib'])
}

describe.skipIf(process.platform === 'win32')('tsmiri setup', () => {
  test('installs the pinned release with rustup, and then has nothing to do', async () => {
    const { setup, takeCalls } = machine()
    const { stderr, exitCode } = await setup()
    expect(exitCode).toBe(0)
    expect(stderr).toContain('Installing Rust 1.96.0 with rustup (about')
    const calls = takeCalls()
    expect(calls.filter((call) => call.startsWith('rustup'))).toEqual([
      'rustup component list --installed --toolchain 1.96.0',
      'rustup toolchain install 1.96.0 --profile minimal --no-self-update --component rustc-dev,rust-src,llvm-tools',
      'rustup run 1.96.0 rustc --print sysroot',
    ])
    expect(builds(calls)).toEqual(['install', 'exporter', host])
    expect((await setup()).exitCode).toBe(0)
    expect(takeCalls()).toEqual([])
  })

  test('two at once do each stage once', async () => {
    const { setup, takeCalls } = machine()
    const ended = await Promise.all([setup(), setup()])
    expect(ended.map(({ exitCode }) => exitCode)).toEqual([0, 0])
    expect(builds(takeCalls())).toEqual(['install', 'exporter', host])
  })

  test.each(['SIGTERM', 'SIGKILL'] as const)('resumes after %s', async (signal) => {
    const { home, env, setup, takeCalls } = machine()
    const stopped = startTsmiri(['setup'], { env: { ...env, STAND_IN_HANGS: '^cargo .* --target' } })
    const child = await vi.waitUntil(
      () => existsSync(join(home, 'hanging')) && Number(readFileSync(join(home, 'hanging'), 'utf8')),
      60_000,
    )
    stopped.kill(signal)
    // SIGKILL gives no chance to clean up. After any other signal, no child is left.
    if (signal === 'SIGKILL') process.kill(child, 'SIGKILL')
    await stopped
    await vi.waitFor(() => expect(() => process.kill(child, 0)).toThrow(), 20_000)
    takeCalls()
    expect((await setup()).exitCode).toBe(0)
    expect(builds(takeCalls())).toEqual([host])
  })

  test('completes after it is killed at random moments', async () => {
    const startedAt = performance.now()
    await machine().setup()
    const wholeRunMs = performance.now() - startedAt

    const dice = new Dice(Number(process.env.TSMIRI_FUZZ_SEED ?? 1), 'moments')
    const { env, setup } = machine()
    for (let round = 0; round < 6; round++) {
      await killAfter(dice.below(Math.ceil(wholeRunMs / 2)), ['setup'], { env })
      ageLocks(env.STAND_IN_HOME)
    }
    expectComplete(await setup(['--print-sysroot']))
  })

  test('names a full disk, and completes when there is room', async ({ skip }) => {
    const { env, setup } = machine()
    const [cache, remains] = [temporaryFolder(), temporaryFolder()]
    const within = onSmallDisk(cache, 64, remains)
    skip(!isAvailable(within), 'this machine allows no mount namespace')
    const full = await tsmiri(['setup'], { env: { ...env, TSMIRI_CACHE_DIR: cache }, within })
    expect(full).toMatchObject({ exitCode: 2, stderr: expect.stringMatching(/no space left/i) })
    cpSync(remains, cache, { recursive: true })
    expectComplete(await setup(['--print-sysroot'], { TSMIRI_CACHE_DIR: cache }))
  })

  test('makes again what is damaged, and nothing that was only copied', async () => {
    const { home, setup, takeCalls } = machine()
    const sysroot = (await setup(['--print-sysroot'])).stdout
    const std = join(sysroot, 'lib/rustlib', host, 'lib/libstd.rlib')
    const exporters = join(home, 'cache/rust-1.96.0/exporters')
    const repairs = async (damage: () => void) => {
      takeCalls()
      damage()
      expect((await setup()).exitCode).toBe(0)
      return builds(takeCalls())
    }
    const bases = join(home, 'cache/rust-1.96.0/bases')
    const sample = join(bases, readdirSync(bases).find((name) => name.endsWith('.mirb')) ?? '')
    expect(await repairs(() => truncateSync(sample))).toEqual([])
    expect(readFileSync(sample)).not.toHaveLength(0)
    expect(await repairs(() => utimesSync(std, 1, 1))).toEqual([])
    expect(await repairs(() => truncateSync(std, 3))).toEqual([host])
    expect(
      await repairs(() => truncateSync(join(exporters, readdirSync(exporters)[0], 'tsmiri-exporter'))),
    ).toEqual(['exporter'])
    expect(
      await repairs(() => writeFiles(home, { 'cache/rust-1.96.0/compiler.json': '{"files":[nul' })),
    ).toEqual([])
  })

  test('builds each further target alone, and refuses one that rustc does not know', async () => {
    const { setup, takeCalls } = machine()
    await setup(['--target', host, '--target', 'i686-unknown-linux-gnu'])
    expect(builds(takeCalls())).toEqual(['install', 'exporter', host, 'i686-unknown-linux-gnu'])
    const { stderr, exitCode } = await setup(['--target', 'i686-unknown-linux'])
    expect(stderr).toContain('the nearest is `i686-unknown-linux-gnu`')
    expect(exitCode).toBe(2)
  })

  test('honours MIRI_SYSROOT and MIRI_LIB_SRC, and leaves the sysroot of a real Miri alone', async () => {
    const { home, setup, takeCalls } = machine()
    writeFiles(home, {
      [`miri/lib/rustlib/${host}/lib/libstd.rlib`]: "Miri's",
      'library/std/Cargo.toml': '',
      'library/Cargo.lock': '',
    })
    expect((await setup([], { MIRI_SYSROOT: join(home, 'miri') })).stderr).toContain('tsmiri did not build')
    expect(readFileSync(join(home, `miri/lib/rustlib/${host}/lib/libstd.rlib`), 'utf8')).toBe("Miri's")

    const variables = { MIRI_SYSROOT: join(home, 'own'), MIRI_LIB_SRC: join(home, 'library') }
    expect((await setup(['--print-sysroot'], variables)).stdout).toBe(join(home, 'own'))
    takeCalls()
    writeFiles(home, { 'library/std/src/lib.rs': '// edited' })
    await setup([], variables)
    expect(builds(takeCalls())).toEqual([host])
  })

  test('turns to the source when rustup fails, and says plainly if Debian has moved on', async () => {
    const { setup } = machine(['rustup', 'cargo', 'cc', 'apt-get', 'apt-cache'])
    const { stderr, exitCode } = await setup([], { STAND_IN_FAILS: '^rustup toolchain' })
    expect(stderr).toContain('rustup did not work: error: could not download')
    expect(stderr).toMatch(/from source: about \d+ minutes/)
    expect(stderr).toContain(
      'Debian now offers rustc-web 1.99.0+dfsg1-1~deb12u1, but this tsmiri needs Rust 1.96.0',
    )
    expect(exitCode).toBe(2)
  })

  test('says what to install on a machine with no Rust', async () => {
    const { stderr, exitCode } = await machine([]).setup()
    expect(stderr).toContain('`rustup` is not installed')
    expect(stderr).toContain('needs cargo 1.85 or later, and this machine has none')
    expect(exitCode).toBe(2)
  })
})

test('a build that may not set up names the command that does', async ({ onTestFinished }) => {
  vi.stubEnv('TSMIRI_CACHE_DIR', temporaryFolder())
  onTestFinished(() => void vi.unstubAllEnvs())
  await expect(buildSource('fn main() {}', { setUp: false })).rejects.toMatchObject({
    code: 'toolchain-missing',
    message: expect.stringContaining('`npx tsmiri setup`'),
  })
})
