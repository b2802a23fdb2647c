/** The options of cargo's that the commands pass on unchanged. */
import { type Command, Option } from 'commander'

const projectOptions: readonly (readonly [usage: string, summary: string])[] = [
  ['-p, --package <spec>', 'this package'],
  ['--bin <name>', 'this binary'],
  ['--example <name>', 'this example'],
  ['-F, --features <list>', 'turn these features on'],
  ['--all-features', 'turn all features on'],
  ['--no-default-features', 'leave the default features off'],
  ['-r, --release', 'use the release profile: no debug assertions or overflow checks'],
  ['--profile <name>', 'use this profile'],
  ['--locked', 'fail if Cargo.lock would change'],
  ['--offline', 'use no network'],
  ['--frozen', 'both --locked and --offline'],
  ['--ignore-rust-version', "do not heed packages' rust-version"],
  ['--config <key=value>', "override a value of cargo's configuration"],
  ['-v, --verbose', 'show the commands that cargo runs'],
]

/** For the commands that build several targets. */
const choiceOptions: typeof projectOptions = [
  ['--workspace', 'every package of the workspace'],
  ['--all', 'the old name of --workspace'],
  ['--exclude <spec>', 'with --workspace: not this package'],
  ['--lib', "the library's tests"],
  ['--bins', 'all binaries'],
  ['--examples', 'all examples'],
  ['--test <name>', 'this integration test'],
  ['--tests', 'all tests but doctests'],
  ['--bench <name>', 'this benchmark, as a test'],
  ['--benches', 'all benchmarks, as tests'],
  ['--all-targets', 'all of those'],
  ['--doc', 'only the doctests'],
]

/** Adds the options to a command. The list that is returned fills as they are parsed, in cargo's spelling. */
export function addCargoOptions(command: Command, targets: 'one' | 'many'): string[] {
  const cargoArgs: string[] = []
  command.optionsGroup("Cargo's options:")
  command.option('--manifest-path <path>', "the project's Cargo.toml")
  command.option('--target-dir <folder>', 'build in its subfolder `tsmiri`')
  const passedOn = targets === 'one' ? projectOptions : [...projectOptions, ...choiceOptions]
  for (const [usage, summary] of passedOn) {
    const option = new Option(usage, summary)
    command.addOption(option)
    command.on(`option:${option.name()}`, (value?: string) =>
      cargoArgs.push(`${option.long}`, ...(option.required ? [`${value}`] : [])),
    )
  }
  return cargoArgs
}
