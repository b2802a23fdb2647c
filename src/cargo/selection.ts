/** Cargo's options that choose packages and targets. */
import type { TargetFacts } from './types.ts'

const bareChoice = /^--(workspace|all|lib|doc|bins|tests|benches|examples|all-targets)$/
const valuedChoice = /^(-p|--(package|exclude|bin|test|bench|example))(=|$)/

/** Those of `cargoArgs` that decide how a target is built, not which. */
export function withoutChoices(cargoArgs: readonly string[]): string[] {
  const takesNextWord = (word = '') => valuedChoice.test(word) && !word.includes('=')
  return cargoArgs.filter(
    (word, at) => !bareChoice.test(word) && !valuedChoice.test(word) && !takesNextWord(cargoArgs[at - 1]),
  )
}

/** For the command that repeats a run: selects this target alone, built in the same way. */
export function selectionOptions(built: TargetFacts, cargoArgs: readonly string[]): string[] {
  const { kind, name } = built
  const target = kind === 'lib' ? ['--lib'] : kind === 'doctest' ? ['--doc'] : [`--${kind}`, name]
  return ['-p', built.package, ...target, ...withoutChoices(cargoArgs)]
}
