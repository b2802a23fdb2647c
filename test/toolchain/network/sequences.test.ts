/**
 * Seeded sequences of calls on pipes and sockets must give what Linux gives. A short, fixed slice runs by default;
 * TSMIRI_FUZZ_SEED chooses another, and TSMIRI_FUZZ_RUNS its length.
 */
import { networkInterfaces } from 'node:os'
import { delimiter, join } from 'node:path'
import { execa } from 'execa'
import { expect, test } from 'vitest'
import { ensureCompiler } from '../../../src/cargo/setup/toolchain.ts'
import { temporaryFolder, tsmiri } from '../../support/command.ts'

const count = Number(process.env.TSMIRI_FUZZ_RUNS ?? 96)
const first = Number(process.env.TSMIRI_FUZZ_SEED ?? 0) * 1_000_000
const source = join(import.meta.dirname, 'sequences.rs')
const hasIpv6 = Object.values(networkInterfaces()).some((all) =>
  all?.some(({ address }) => address === '::1'),
)
/** Longer than Linux delays an acknowledgement. */
const SETTLING_MILLISECONDS = 50

const argumentsFor = (seed: number, runs: number, pause = 0) =>
  [seed, runs, pause, Number(hasIpv6)].map(String)
const sequencesIn = (output: string) =>
  output
    .trim()
    .split('\n\n')
    .map((sequence) => sequence.split('\n'))

async function buildNatively(): Promise<(args: string[]) => Promise<string[][]>> {
  const { rustc, sharedLibraryFolders } = await ensureCompiler({})
  const program = join(temporaryFolder(), 'sequences')
  const env = { LD_LIBRARY_PATH: sharedLibraryFolders.join(delimiter) }
  await execa(rustc, ['--edition=2024', source, '-o', program], { env })
  return async (args) => sequencesIn((await execa(program, args)).stdout)
}

/** An edge that Linux lacks is allowed, as a program must bear those. A missing one would hang it. */
function agrees(native: string, ours = ''): boolean {
  if (!native.startsWith('edges')) return native === ours
  return native.split(' ').every((event) => ours.split(' ').includes(event))
}

/** The calls up to the first line that differs. */
function difference(native: string[], ours: string[]): string | null {
  const index = native.findIndex((line, at) => !agrees(line, ours[at]))
  if (index < 0) return null
  const calls = native.slice(0, index).filter((line) => !/^(poll|levels|edges)/.test(line))
  return [...calls, `native: ${native[index]}`, `tsmiri: ${ours[index]}`].join('\n')
}

test.runIf(process.platform === 'linux')(
  'calls on pipes and sockets give what they give natively',
  async () => {
    const runNatively = await buildNatively()
    const ended = await tsmiri(['run', source, '--', ...argumentsFor(first, count)], {
      env: { MIRIFLAGS: '--edition=2024' },
    })
    expect(ended.exitCode, ended.stderr).toBe(0)
    const ours = sequencesIn(ended.stdout)
    const native = await runNatively(argumentsFor(first, count))
    expect([native.length, ours.length]).toEqual([count, count])

    const differences: string[] = []
    for (let index = 0; index < count && differences.length < 3; index++) {
      if (!difference(native[index], ours[index])) continue
      // A busy kernel may deliver a segment after the call that sent it has returned.
      const [settled] = await runNatively(argumentsFor(first + index, 1, SETTLING_MILLISECONDS))
      const found = difference(settled, ours[index])
      if (found) differences.push(found)
    }
    expect(differences.join('\n\n')).toBe('')

    // The sequences must get as far as `EPIPE`, `ECONNRESET`, `ECONNREFUSED` and `EADDRINUSE`.
    for (const number of [32, 104, 111, 98]) expect(ended.stdout).toContain(`= errno ${number}`)
  },
)
