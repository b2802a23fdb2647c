/** Programs that pass must print what they do when rustc has compiled them. */
import { delimiter, join } from 'node:path'
import { execa } from 'execa'
import { ensureCompiler } from '../../src/cargo/setup/toolchain.ts'
import { type Batch, portableOutputs } from './batch.ts'
import { inFolderWith } from './folder.ts'
import { type Program, startsThreads } from './programs.ts'
import type { Tally } from './tally.ts'

async function nativeOutputs(batch: Batch, programs: readonly Program[]): Promise<string[]> {
  const { rustc, sharedLibraryFolders } = await ensureCompiler({})
  const env = { LD_LIBRARY_PATH: sharedLibraryFolders.join(delimiter) }
  // Its checks of pointers would turn a rare pass by chance into an abort of all the programs.
  const flags = ['--edition=2021', '-Cdebug-assertions=off', '-Coverflow-checks=on']
  return inFolderWith({ 'main.rs': batch.source }, async (cwd) => {
    await execa(rustc, [...flags, 'main.rs', '-o', 'native.exe'], { cwd, env })
    const indexes = programs.map((program) => `${batch.indexOf(program)}`)
    return portableOutputs(
      (await execa(join(cwd, 'native.exe'), indexes, { stripFinalNewline: false })).stdout,
    )
  })
}

/** As when a pointer is aligned by luck. Such a program is unsound, and must not be run natively. */
function passesByChance(batch: Batch, program: Program): boolean {
  return [1, 2, 3, 4].some((seed) => batch.run(program, { seed }).outcome !== 'pass')
}

/** Nothing fixes a native schedule, so programs with threads are left out. */
export async function compareWithNative(batch: Batch, programs: readonly Program[], tally: Tally) {
  const passing = programs
    .filter((program) => !startsThreads(program))
    .map((program) => ({ program, ...batch.run(program, {}) }))
    .filter(({ outcome }) => outcome === 'pass')
  const certain = passing.filter(({ program }) => !passesByChance(batch, program))
  const native = await nativeOutputs(
    batch,
    certain.map(({ program }) => program),
  )
  certain.forEach(({ program, output }, index) => {
    const [ours] = portableOutputs(output)
    const how = `output: ${JSON.stringify(native[index])} against ${JSON.stringify(ours)}`
    if (ours !== native[index]) tally.disagreements.push({ program, between: 'native code and tsmiri', how })
  })
  tally.withNative += certain.length
  tally.byChance += passing.length - certain.length
}
