/** Generated programs, each decided by a seed and its number. */
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { packageFolder } from '../../src/cargo/folders.ts'
import { Dice } from './dice.ts'
import { safeProgram } from './safe-programs.ts'
import { soundDrop } from './statements/drops.ts'
import { themeNames, unsafeProgram } from './unsafe-programs.ts'

const prelude = readFileSync(join(packageFolder(), 'test/differential/prelude.rs'), 'utf8')

export interface Program {
  readonly number: number
  readonly theme: string
  /** Of a function from `input: u32` to `u32`. */
  readonly body: string
  /** It is sound by construction, so a finding is wrong even if all tiers make it. */
  readonly mustPass: boolean
}

const soundThemes: Record<string, (dice: Dice) => string> = {
  'safe code': safeProgram,
  'sound drops': (dice) => [...dice.repeat(1, 2, () => soundDrop(dice)), 'input'].join('\n'),
}

/** The themes take turns, so that even a short search has each of them. */
const turns = [...themeNames, ...themeNames, ...themeNames, ...Object.keys(soundThemes)]

/** Each `attempt` gives another program of the same theme. */
export function generate(seed: number, number: number, attempt = 0): Program {
  const dice = new Dice(seed + number * 2 ** 32, `program ${attempt}`)
  const theme = turns[number % turns.length]
  const unsafe = themeNames.find((name) => name === theme)
  return {
    number,
    theme,
    mustPass: !unsafe,
    body: unsafe ? unsafeProgram(dice, unsafe) : soundThemes[theme](dice),
  }
}

export const startsThreads = ({ body }: Program): boolean => body.includes('Job::new')

export const castsFromIntegers = ({ body }: Program): boolean => body.includes('from_integer!')

/** The lines of a source that come after this one are generated. */
export const PRELUDE_LINES = prelude.split('\n').length

const functionOf = ({ number, body }: Program) => `fn program_${number}(input: u32) -> u32 {\n${body}\n}\n`

/** One crate for them all. The prelude says how a run chooses among them. */
export function sourceOf(programs: readonly Program[]): string {
  const table = `static PROGRAMS: &[fn(u32) -> u32] = &[${programs.map(({ number }) => `program_${number}`)}];\n`
  return [prelude, ...programs.map(functionOf), table].join('\n')
}

/** The number of the program that has this line of a source; null for the prelude. */
export function numberAtLine(source: string, line: number): number | null {
  const header = source.split('\n', line).findLast((text) => text.startsWith('fn program_'))
  return header === undefined ? null : Number.parseInt(header.slice('fn program_'.length), 10)
}
