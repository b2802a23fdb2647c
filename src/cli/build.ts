import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { writeAtomically } from '../cargo/files.ts'
import type { BuiltTarget } from '../cargo/index.ts'
import { exitStatus, UsageError } from './exit.ts'
import type { Invocation } from './invocation.ts'
import { buildTargets } from './targets.ts'

const selectsTests = (arg: string) => /^--(lib|tests?|bench|benches|all-targets|doc)$/.test(arg)

export async function build(invocation: Invocation): Promise<number> {
  const { source, options, cargoArgs, operands, trailing, terminal } = invocation
  const [stray] = [...(source.kind === 'bundles' ? source.paths : []), ...operands, ...trailing]
  if (stray !== undefined)
    throw new UsageError(`\`${stray}\` is not a Rust file; for a project elsewhere, use \`--manifest-path\``)

  const programs = cargoArgs.some(selectsTests) ? [] : await buildTargets(invocation, 'build')
  const targets = programs.length > 0 ? programs : await buildTargets(invocation, 'test')
  if (targets.length === 0) terminal.note('there is no program or test to build')
  const taken = new Set<string>()
  for (const target of targets) {
    const name = source.kind === 'file' ? target.name : copyName(target, programs.length > 0, taken)
    const path = options.outDir === undefined ? target.bundlePath : join(options.outDir, `${name}.mirb`)
    if (path !== target.bundlePath) writeAtomically(path, readFileSync(target.bundlePath))
    console.log(path)
  }
  return exitStatus.success
}

/** A name that is not yet `taken`: a library's doctests may need several bundles. */
function copyName(target: BuiltTarget, isProgram: boolean, taken: Set<string>): string {
  const { package: item, kind, name } = target
  const special: Partial<Record<typeof kind, string>> = {
    lib: item,
    doctest: `${item}.doc`,
    ...(isProgram && { bin: name }),
  }
  const plain = special[kind] ?? `${item}.${kind}-${name}`
  let free = plain
  for (let number = 2; taken.has(free); number++) free = `${plain}-${number}`
  taken.add(free)
  return free
}
