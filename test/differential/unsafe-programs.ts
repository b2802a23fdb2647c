/** Small programs that mix references with raw pointers. Each may or may not be sound. */
import type { Dice } from './dice.ts'
import * as accesses from './statements/accesses.ts'
import * as calls from './statements/calls.ts'
import * as cells from './statements/cells.ts'
import * as control from './statements/control.ts'
import { keptAddress } from './statements/drops.ts'
import { duel } from './statements/duels.ts'
import * as pointers from './statements/pointers.ts'
import * as threads from './statements/threads.ts'
import * as zeroSized from './statements/zero-sized.ts'
import { allValueTypes, type ValueType } from './value-types.ts'
import { type Derivation, type Kind, Writer } from './writer.ts'

/** What a program is mostly about. */
interface Theme {
  /** One of these comes early in each program, before another finding is likely to have ended the run. */
  readonly leading: readonly Kind[]
  readonly kinds?: readonly Kind[]
  readonly derivations?: readonly Derivation[]
  readonly types?: readonly ValueType[]
}

const escapeAndRival = duel(calls.escaping, pointers.plainRawPointer)

const themes = {
  borrows: {
    leading: [duel(), duel(pointers.laundered), calls.inCallee],
    kinds: [accesses.twoPhase, calls.protect, calls.protectInLeaf],
    derivations: [pointers.laundered],
  },
  unions: {
    leading: [cells.besideCell, cells.besideCell, cells.otherField, duel()],
    kinds: [cells.setCell],
    types: ['Word', 'Word', 'Bits'],
  },
  'enums with cells': {
    leading: [cells.besideCell, cells.besideCell, cells.besideCell, duel()],
    kinds: [cells.setCell],
    types: ['Slot', 'Slot', 'Slot', 'Mixed'],
  },
  drops: { leading: [keptAddress], kinds: [accesses.move, control.guard], types: ['Noisy', 'Box<u32>'] },
  'zero-sized fields': {
    leading: [zeroSized.emptyFieldOfNothing],
    kinds: [zeroSized.emptyField],
    types: ['Sparing'],
  },
  'function pointers': {
    leading: [
      escapeAndRival,
      escapeAndRival,
      escapeAndRival,
      duel(calls.escaping),
      duel(calls.throughFunctionPointer),
      calls.functionPointer,
    ],
    derivations: [calls.throughFunctionPointer],
  },
  'trait objects': {
    leading: [duel(calls.throughTraitObject), calls.traitObject],
    derivations: [calls.throughTraitObject],
  },
  closures: {
    leading: [duel(calls.throughClosure), calls.closure, calls.inCallee],
    derivations: [calls.throughClosure],
  },
  'casts through integers': {
    leading: [duel(pointers.throughInteger)],
    kinds: [pointers.expose],
    derivations: [pointers.throughInteger],
  },
  threads: { leading: [threads.twoThreads], kinds: [threads.atomic] },
} satisfies Record<string, Theme>

export type ThemeName = keyof typeof themes
export const themeNames = Object.keys(themes) as ThemeName[]

const common = [accesses.read, accesses.write, pointers.derive, pointers.derive]
const rare = [
  ...[
    accesses.owner,
    accesses.move,
    accesses.exchange,
    accesses.twoPhase,
    accesses.matchEnum,
    accesses.onHeap,
  ],
  ...[pointers.repoint, pointers.oddPointer, pointers.oddPointer, cells.setCell, duel()],
  ...[calls.protect, calls.protectInLeaf, calls.inCallee],
  ...[control.fail, control.block, control.loop, control.catchPanic, control.guard, control.lateGuard],
]

/** A program has few types and kinds of statement, so that those meet each other often. */
function writerFor(dice: Dice, theme: Theme): Writer {
  const guest: Theme = themes[dice.pick(themeNames.filter((name) => name !== 'threads'))]
  const mixed = dice.chance(0.4) ? [theme, guest] : [theme]
  const own = mixed.flatMap(({ leading, kinds = [] }) => [...kinds, dice.pick(leading)])
  return new Writer(dice, {
    types: mixed.flatMap(({ types }) => types ?? ['u32' as const, dice.pick(allValueTypes)]),
    kinds: [...common, ...common, ...own, ...dice.repeat(2, 5, () => dice.pick(rare))],
    derivations: [
      pointers.reference,
      pointers.rawPointer,
      ...mixed.flatMap(({ derivations = [] }) => derivations),
    ],
    recklessness: dice.pick([0.1, 0.6, 0.95]),
  })
}

/** The body of a function from `input: u32` to `u32`. */
export function unsafeProgram(dice: Dice, name: ThemeName): string {
  const theme: Theme = themes[name]
  const writer = writerFor(dice, theme)
  const lines = [
    accesses.newOwner(writer, dice.pick(theme.types ?? writer.recipe.types)).statement,
    dice.chance(0.3) ? writer.statements(1, 3) : '',
  ]
  let leading = null
  // The statements before it may have left it nothing to work on.
  while (leading === null) {
    leading = dice.pick(theme.leading)(writer)
    lines.push(leading ?? accesses.newOwner(writer, dice.pick(theme.types ?? ['u32'])).statement)
  }
  lines.push(dice.chance(0.5) ? writer.statements(3, 8) : '', accesses.read(writer) ?? '')
  return ['let mut sum = input;', 'unsafe {', ...lines, '}', 'sum'].join('\n').replace(/\n+/g, '\n')
}
