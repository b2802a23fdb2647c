/** The listings that docs/architecture.md quotes. `vitest --update` writes them again. */
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { emitFunction } from '../../../src/engine/emit/function.ts'
import { defaultRunOptions } from '../../../src/engine/index.ts'
import { describeProcedure } from '../../../src/engine/operations/describe.ts'
import { optimize } from '../../../src/engine/optimize/optimizer.ts'
import { programMode } from '../../../src/engine/program/mode.ts'
import { Program } from '../../../src/engine/program/program.ts'
import { readBundleFile } from '../../../src/runner/bundle-file.ts'
import { temporaryFolder, tsmiri } from '../../support/command.ts'

test('a small function, from MIR through its operations to JavaScript', async () => {
  const folder = temporaryFolder()
  expect((await tsmiri(['build', join(import.meta.dirname, 'bump.rs'), '--out-dir', folder])).exitCode).toBe(
    0,
  )
  const program = new Program(readBundleFile(join(folder, 'bump.mirb')), programMode(defaultRunOptions))
  const named = (name: string) => {
    for (let id = 0; ; id++) if (program.bundle.function(id).name === name) return program.linker.mir(id)
  }
  const lowered = describeProcedure(named('bump').procedure())
  const emitted = ['bump', 'twice'].map((name) => {
    const { draft, firstSite } = optimize(program, named(name), { loopHead: null, runs: 0 })
    return emitFunction(draft, 'direct', name, firstSite).source
  })
  await expect(`${[lowered, ...emitted].join('\n\n')}\n`).toMatchFileSnapshot('listings.txt')
})
