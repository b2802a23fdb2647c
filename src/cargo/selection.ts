/** Cargo's options for the command that repeats the run of one target. */
import type { BuiltTarget } from './types.ts'

const bareChoice = /^--(workspace|all|lib|doc|bins|tests|benches|examples|all-targets)$/
const valuedChoice = /^(-p|--(package|exclude|bin|test|bench|example))(=|$)/

/** Selects this target alone, and keeps those of `cargoArgs` that decide how it is built. */
export function selectionOptions(built: BuiltTarget, cargoArgs: readonly string[]): string[] {
  const { kind, name } = built
  const target = kind === 'lib' ? ['--lib'] : kind === 'doctest' ? ['--doc'] : [`--${kind}`, name]
  const takesNextWord = (word = '') => valuedChoice.test(word) && !word.includes('=')
  const others = cargoArgs.filter(
    (word, at) => !bareChoice.test(word) && !valuedChoice.test(word) && !takesNextWord(cargoArgs[at - 1]),
  )
  return ['-p', built.package, ...target, ...others]
}
