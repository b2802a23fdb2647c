/** Fields with no bytes. A use of one touches no memory, but its offset must still be in bounds. */
import type { Variable } from '../variables.ts'
import { allOf, type Kind } from '../writer.ts'
import { laundered, rawPointer, reference } from './pointers.ts'

const fields = [
  ['start', '()'],
  ['end', '()'],
  ['marker', 'PhantomData'],
  ['none', '[]'],
]

export const emptyField: Kind = ({ dice, variables }) => {
  const base = variables.choose(({ type }) => type === 'Sparing')
  if (base === null) return null
  const access = base.mutable && dice.chance(0.5) ? 'write' : 'read'
  const place = variables.aimedAt(base, () => variables.place(access, 'Sparing'))
  const [name, value] = dice.pick(fields)
  const field = `${place?.code}.${name}`
  return dice.pick(
    access === 'write'
      ? [`${field} = ${value};`, `${field} = ${value};`, `${field} = same(${value});`, `same(&mut ${field});`]
      : [
          `let _copy = ${field};`,
          `same(${field});`,
          `let _ = ${field};`,
          `same(&${field});`,
          `same(&raw const ${field});`,
        ],
  )
}

/** The value is freed, or goes out of scope, or was never there. */
export const emptyFieldOfNothing: Kind = (writer) => {
  const { dice, variables } = writer
  const source = variables.declare('raw', 'Sparing', true, null)
  const value = writer.value(source)
  const access = writer.access()
  const derivation = dice.pick([reference, reference, laundered, rawPointer])
  const { variable, statement } = writer.point(
    { code: source.path, type: 'Sparing', base: source },
    access,
    derivation,
  )
  const use = (target: Variable) => variables.aimedAt(target, () => emptyField(writer))
  const [before, after] = writer.dares() ? ['', use(variable)] : [use(variable), '']
  source.isStale = variable.isStale = true
  const start = `let mut ${source.name} =`
  if (derivation === rawPointer && dice.chance(0.5)) {
    const nowhere = dice.pick(['ptr::null_mut', 'ptr::dangling_mut'])
    const field = writer.pickDaring(['start'], ['end'])
    return `${start} ${nowhere}::<Sparing>(); let mut ${variable.name} = ${source.name};\n${variable.path}.${field} = ();`
  }
  // A temporary that the pointer lies in would not outlive the inner scope.
  if (variable.path.startsWith('(**') || dice.chance(0.6)) {
    const free = `drop(Box::from_raw(${source.name}));`
    return allOf(`${start} Box::into_raw(Box::new(${value}));`, statement, before, free, after)
  }
  const inner = `let mut local = ${value}; ${source.name} = &raw mut local;\n${statement.replace('let mut ', '')}`
  return allOf(`let (mut ${source.name}, mut ${variable.name}); { ${inner}`, before, '}', after)
}
