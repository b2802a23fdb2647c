/** Scopes, loops and panics. */
import type { Kind } from '../writer.ts'
import { owner } from './accesses.ts'
import { repoint } from './pointers.ts'

export const fail: Kind = ({ dice }) =>
  dice.pick(['fail_if(input == 1);', 'sum ^= 5 - input;', 'sum ^= [1, 2][input as usize];'])

export const block: Kind = (writer) => {
  const inner = writer.nested(() => [owner(writer), repoint(writer), writer.statements(1, 3)].join('\n'))
  return inner && `${writer.dice.pick(['', 'if input != 1 '])}${inner}`
}

export const loop: Kind = (writer) => {
  writer.variables.forgetReferences()
  const inner = writer.nested()
  return inner && `for _ in 0..${writer.dice.pick(['2', 'input'])} ${inner}`
}

export const catchPanic: Kind = (writer) => {
  writer.variables.forgetReferences()
  const inner = writer.nested()
  return inner && `sum ^= catch_unwind(AssertUnwindSafe(|| { ${inner} ${fail(writer)} })).is_ok() as u32;`
}

export const guard: Kind = (writer) => {
  const place = writer.variables.place('write', 'u32')
  const inner = place && writer.variables.without(place.base, () => writer.nested())
  return inner && `{ let _guard = Guard { target: &mut ${place?.code}, mask: sum }; ${inner} }`
}

/** A variable that is set in just one turn of a loop, and so is dropped under a flag. */
export const lateGuard: Kind = ({ variables }) => {
  const place = variables.place('read', 'u32')
  if (place === null) return null
  const set = `late = Witness { seen: &${place.code}, mask }`
  return `{ let mut late; for turn in 0..3 { let mask = turn ^ sum; if turn == input { ${set}; } } }`
}
