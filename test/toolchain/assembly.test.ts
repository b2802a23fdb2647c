/**
 * Each instruction of inline assembly gives what the processor does, on seeded registers. AArch64's are held to
 * QEMU on another processor. What this machine cannot run is skipped. TSMIRI_FUZZ_SEED draws other registers.
 */
import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { execa } from 'execa'
import { expect, test } from 'vitest'
import { aarch64Tables } from '../../src/engine/intrinsics/assembly/aarch64/index.ts'
import { x86Table } from '../../src/engine/intrinsics/assembly/x86/index.ts'
import { aarch64Suite } from '../assembly/aarch64.ts'
import { drawStates } from '../assembly/states.ts'
import { cProgram, rustProgram, type Suite, stateSize, words } from '../assembly/suite.ts'
import { x86Suite } from '../assembly/x86.ts'
import { temporaryFolder, tsmiri } from '../support/command.ts'

const seed = Number(process.env.TSMIRI_FUZZ_SEED ?? 1)

function hostHas(arch: string, features: string): boolean {
  if (process.platform !== 'linux' || process.arch !== arch) return false
  const present = readFileSync('/proc/cpuinfo', 'utf8').split(/\s+/)
  return words(features).every((feature) => present.includes(feature))
}

async function isInstalled(program: string): Promise<boolean> {
  return !(await execa(program, ['--version'], { reject: false })).failed
}

/** `runner` is the command that the native program is given to, if it needs one. */
async function differences(suite: Suite, compiler: string, runner: readonly string[]): Promise<string[]> {
  const states = drawStates(suite, seed)
  const cwd = temporaryFolder({ 'main.rs': rustProgram(suite), 'main.c': cProgram(suite, states) })
  writeFileSync(join(cwd, 'states.bin'), states)
  await execa(compiler, ['-static', 'main.c', '-o', 'native'], { cwd })
  const [program, ...args] = [...runner, join(cwd, 'native')]
  const native = Buffer.from((await execa(program, args, { encoding: 'buffer' })).stdout)
  const flags = ['--edition=2021', `-Ctarget-feature=${suite.features}`, '-Zmiri-disable-isolation']
  const ended = await tsmiri(['run', 'main.rs', '--target', suite.target, ...flags], { cwd })
  expect(ended.exitCode, ended.stderr).toBe(0)
  const ours = readFileSync(join(cwd, 'results.bin'))
  expect(ours.length).toBe(suite.cases.length * states.length)

  const size = stateSize(suite)
  const shown = (bytes: Uint8Array, at: number) =>
    [...new BigUint64Array(Uint8Array.from(bytes.subarray(at, at + size)).buffer)].map((word) =>
      word.toString(16),
    )
  return suite.cases.flatMap(({ text }, index) => {
    for (let at = 0, start = index * states.length; at < states.length; at += size, start += size) {
      if (ours.compare(native, start, start + size, start, start + size) === 0) continue
      return `${text}\n  from ${shown(states, at)}\n  gives ${shown(ours, start)}\n  not ${shown(native, start)}`
    }
    return []
  })
}

test.runIf(hostHas('x64', 'avx2 bmi2 fma adx abm'))('x86 instructions agree with the processor', async () => {
  expect(await differences(x86Suite, 'cc', [])).toEqual([])
})

test('AArch64 instructions agree with the processor', async ({ skip }) => {
  const [compiler, ...runner] = hostHas('arm64', 'fphp crc32')
    ? ['cc']
    : ['aarch64-linux-gnu-gcc', 'qemu-aarch64']
  for (const program of [compiler, ...runner]) skip(!(await isInstalled(program)), `${program} is missing`)
  expect(await differences(aarch64Suite, compiler, runner)).toEqual([])
})

test.each([
  ['x86', x86Suite, [x86Table()], 'ud2 int3 cpuid xgetbv rdtsc rdtscp'],
  ['AArch64', aarch64Suite, aarch64Tables(), 'sb brk udf mrs'],
])(
  'each %s instruction has a case, unless its result belongs to the machine',
  (_, { cases }, tables, others) => {
    const tried = new Set(cases.flatMap(({ text }) => text.split('; ').map((line) => words(line)[0])))
    expect(tables.flatMap(Object.keys).filter((name) => !tried.has(name))).toEqual(words(others))
  },
)
