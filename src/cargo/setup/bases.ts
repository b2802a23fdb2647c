/**
 * Exports the usual bases at set-up, so that a first build need not. A base is the standard library's part of a
 * bundle. It depends on the crate's flags, and on the paths by which the crate sees the library.
 */
import { readdirSync, renameSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { harnessOptions } from '../doctest-source.ts'
import { digestOf, emptyFolder, markUsed, remove, trim } from '../files.ts'
import { basesFolder } from '../folders.ts'
import type { Variables } from '../tool.ts'
import type { SetupOptions } from '../types.ts'
import type { Exporter } from './exporter.ts'
import { mustRun, runStage } from './stage.ts'

/** Bundles that hold little but the commonest base of their kind. A worker warms up on one. */
export type Samples = Record<'test' | 'program', string>

const usesCore = 'use core::mem as _;'
const usesAlloc = 'extern crate alloc;'
const withoutStd = '#![no_std] extern crate std;'

const crates = [
  { name: 'test', text: '', args: ['--test'] },
  { name: 'program', text: 'fn main() {}', args: [] },
  { name: 'core', text: usesCore, args: ['--test'] },
  { name: 'alloc', text: `${usesAlloc} ${usesCore}`, args: ['--test'] },
  { name: 'bare', text: withoutStd, args: ['--test'] },
  { name: 'doctests', text: '#![no_main] extern crate std as __doctest_std;', args: harnessOptions },
]

/** Enough for a few targets under a few versions of tsmiri. */
const MOST_FILES = 256

export async function ensureBases(
  { exporter, target, env }: { exporter: Exporter; target: string; env: Variables },
  options: SetupOptions,
): Promise<Samples> {
  const folder = basesFolder()
  const id = digestOf(crates, exporter.id, env.TSMIRI_SYSROOT, target)
  const bundleOf = (name: string) => join(folder, `${id}-${name}.mirb`)
  const samples = { test: bundleOf('test'), program: bundleOf('program') }

  const make = async () => {
    const work = emptyFolder(join(folder, `${id}-work`))
    const made = emptyFolder(join(work, 'made'))
    const exportOne = ({ name, text, args: kind }: (typeof crates)[number]) => {
      writeFileSync(join(work, `${name}.rs`), `${text} #[test] fn nothing() {}`)
      const output = name in samples ? bundleOf(name) : `${name}.mirb`
      const args = [`${name}.rs`, '--crate-name=sample', '--edition=2021', '--target', target, '-o', output]
      return mustRun('export the standard library', exporter.path, [...args, ...kind], {
        cwd: work,
        env: { ...env, TSMIRI_BASES: undefined, TSMIRI_KEYS: made },
        signal: options.signal,
      })
    }
    await Promise.all(crates.map(exportOne))
    const names = readdirSync(made)
    for (const name of names) renameSync(join(made, name), join(folder, name))
    remove(work)
    trim(folder, { entries: MOST_FILES })
    return { value: null, files: [...Object.values(samples), ...names.map((name) => join(folder, name))] }
  }
  const stamp = join(folder, `${id}.json`)
  await runStage({ stamp, make }, options)
  markUsed(stamp)
  return samples
}
