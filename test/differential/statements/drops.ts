/**
 * Drops that keep the address of what they drop, which is used afterwards. A variable's storage outlasts its drop:
 * a parameter's until its function returns, and a local's until the end of its scope.
 */
import type { Dice } from '../dice.ts'
import type { Kind } from '../writer.ts'

const teller = (dice: Dice, cell: string, mayPanic = true) =>
  `Teller(${dice.below(99)}, ${cell}, ${mayPanic ? dice.pick(['false', 'input == 1']) : 'false'})`

/** Parameters are dropped from last to first. */
function parameters(dice: Dice): string {
  const [type, argument] = dice.pick([
    ['Teller', teller(dice, 'told', false)],
    ['Teller', teller(dice, 'told')],
    ['Option<Teller>', `Some(${teller(dice, 'told')})`],
    ['(u8, Teller)', `(1, ${teller(dice, 'told')})`],
  ])
  const body = dice.pick(['', 'note(input);', 'fail_if(input == 6);'])
  const signature = `_asker: Asker, _teller: ${type}, input: u32`
  const callee = dice.pick([`{ fn consume(${signature}) { ${body} } consume }`, `|${signature}| { ${body} }`])
  return `(${callee})(Asker(told), ${argument}, input);`
}

/** Once a field has been moved out, each of the others is dropped by itself. */
function fields(dice: Dice): string {
  const moved = dice.pick(['', 'drop(parts.2);', 'if input != 0 { drop(parts.2); }'])
  return `let parts = (${teller(dice, 'told')}, Asker(told), Noisy(3));\n${moved}`
}

/** An assignment drops the old value where the new one will lie. */
function reassigned(dice: Dice): string {
  const again = dice.pick(['', 'if input != 0', 'for _ in 0..2'])
  return `let last = &Cell::new(0); let mut lodger = Lodger(last);\n${again} { lodger = Lodger(last); }`
}

/** Each local's storage ends right after its drop, unless a panic unwinds. */
function locals(dice: Dice): string {
  const end = dice.pick([
    '',
    'fail_if(input != 6);',
    'fail_if(true);',
    `kept = ${teller(dice, 'told', false)}; ask(told);`,
  ])
  return `let _asker = Asker(told); let mut kept = ${teller(dice, 'told')};\n${end}`
}

const afterReturn = (dice: Dice) => `${parameters(dice)}\nask(told);`

/** A drop that panics while another panic unwinds ends the process. */
const twoPanics = () => 'let _teller = Teller(1, told, true);\nfail_if(input == 0);'

const inOwnScope = (code: string) =>
  `attempt(&mut || { let told = &Cell::new(ptr::null_mut::<u32>());\n${code}\n});`

const sound = [parameters, parameters, fields, reassigned]

/** Sound under both models. */
export const soundDrop = (dice: Dice): string => inOwnScope(dice.pick(sound)(dice))

export const keptAddress: Kind = (writer) =>
  inOwnScope(writer.pickDaring(sound, [locals, locals, locals, afterReturn, twoPanics])(writer.dice))
