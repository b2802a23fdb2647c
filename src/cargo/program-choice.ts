/** Which program of a project is run. */
import { BuildError } from './errors.ts'
import { kindOf, optionValues, type Project } from './project.ts'
import { withoutChoices } from './selection.ts'

/** The options for `cargo run`, which takes one package and one program. `cargoArgs` may be meant for tests. */
export function runOptions(project: Project, cargoArgs: readonly string[]): string[] {
  const specs = optionValues(cargoArgs, '-p', '--package')
  const isWhole = cargoArgs.includes('--workspace') || cargoArgs.includes('--all')
  const named = specs.map((spec) => spec.split('@')[0])
  const packages = project.packages.filter((item) =>
    named.length > 0 ? named.includes(item.name) : project.defaultMembers.includes(item.id),
  )
  const given = ['--bin', '--example'].flatMap((option) =>
    optionValues(cargoArgs, option).flatMap((name) => [option, name]),
  )
  // Cargo has the better message for a package that is not there.
  const program = given.length > 0 || packages.length === 0 ? given : ['--bin', soleBinary(project, packages)]
  const owner = (isWhole ? project.packages : packages).find((item) =>
    item.targets.some((target) => `--${kindOf(target)}` === program[0] && target.name === program[1]),
  )
  const chosen = owner && (isWhole || specs.length > 1) ? [owner.id] : specs
  return [...chosen.flatMap((spec) => ['-p', spec]), ...program, ...withoutChoices(cargoArgs)]
}

function soleBinary({ manifestPath }: Project, packages: Project['packages']): string {
  const defaults = packages.flatMap((item) => item.default_run ?? [])
  const binaries = packages
    .flatMap((item) => item.targets.filter((target) => kindOf(target) === 'bin'))
    .map((target) => target.name)
  const candidates = defaults.length === 1 ? defaults : binaries
  if (candidates.length === 1) return candidates[0]
  if (candidates.length === 0) throw new BuildError('not-found', `${manifestPath} has no binary to run`)
  throw new BuildError(
    'not-found',
    `there are several binaries; choose one with \`--bin\`: ${candidates.join(', ')}`,
  )
}
