/** Finds a Miri that is installed, and runs many programs in one process of it. */
import { execa, parseCommandString } from 'execa'
import { inFolderWith } from './folder.ts'
import { type MiriEnd, readMiriEnds } from './miri-report.ts'
import type { Model } from './tally.ts'

/** The words of `cargo miri`, or of Miri's driver with its `--sysroot`. */
export type MiriCommand = readonly string[]

/** Looking for Miri must not make rustup download anything. */
const env = { RUSTUP_AUTO_INSTALL: '0' }

/** Null if there is none. */
export async function findMiri(): Promise<MiriCommand | null> {
  const given = process.env.TSMIRI_FUZZ_MIRI
  for (const [program, ...words] of given ? [parseCommandString(given)] : [['cargo', 'miri'], ['miri']]) {
    const { failed, shortMessage } = await execa(program, [...words, '--version'], { env, reject: false })
    if (!failed) return [program, ...words]
    if (given) throw new Error(`TSMIRI_FUZZ_MIRI does not name a Miri that runs: ${shortMessage}`)
  }
  return null
}

const manifest = `[package]
name = "main"
edition = "2021"
[[bin]]
name = "main"
path = "main.rs"
[workspace]
`

/**
 * How each of these programs of the source ends. Miri compiles once for its many seeds, and runs them in turn.
 * Each run reads the index of its program from standard input, which is why isolation is off.
 */
export async function runMiri(
  [program, ...words]: MiriCommand,
  source: string,
  model: Model,
  indexes: readonly number[],
  moreFlags: readonly string[],
): Promise<MiriEnd[]> {
  if (indexes.length === 0) return []
  const flags = [
    ...[`-Zmiri-many-seeds=0..${indexes.length}`, '-Zmiri-many-seeds-keep-going', '-Zthreads=1'],
    ...['-Zmiri-disable-isolation', '-Zmiri-backtrace=full', '--error-format=json'],
    ...['-Zmiri-deterministic-concurrency', '-Zmiri-address-reuse-rate=0'],
    ...(model === 'tree' ? ['-Zmiri-tree-borrows'] : []),
    ...moreFlags,
  ]
  const isCargo = /\bcargo\b.*miri$/.test([program, ...words].join(' '))
  const args = isCargo ? ['run', '--quiet'] : ['--edition=2021', ...flags, 'main.rs']
  const input = Uint8Array.from(indexes.flatMap((index) => [index >> 8, index & 255]))
  const { stdout, stderr } = await inFolderWith({ 'main.rs': source, 'Cargo.toml': manifest }, (cwd) =>
    execa(program, [...words, ...args, '--', '-'], {
      cwd,
      input,
      env: { ...env, MIRIFLAGS: flags.join(' ') },
      reject: false,
      stripFinalNewline: false,
    }),
  )
  const ends = readMiriEnds(stdout, stderr)
  if (ends.map(({ index }) => index).join() !== indexes.join())
    throw new Error(
      `Miri ran ${ends.length} of ${indexes.length} programs, and ended with:\n${stderr.slice(-3000)}`,
    )
  return ends
}
