/** Statements that make, use and end values. */
import { valueTypes } from '../value-types.ts'
import { isRaw, type Kind, type Writer } from '../writer.ts'

export function newOwner(writer: Writer, type = writer.dice.pick(writer.recipe.types)) {
  const variable = writer.declareOwner(type)
  return { variable, statement: `let mut ${variable.name}: ${type} = ${writer.value(variable)};` }
}

export const owner: Kind = (writer) => newOwner(writer).statement

export const move: Kind = (writer) => {
  const { dice, variables } = writer
  const source = variables.choose((each) => writer.canMove(each))
  if (source === null) return null
  variables.remove(source)
  if (dice.chance(0.4)) return `drop(${source.name});`
  return `let mut ${writer.declareOwner(source.type).name} = ${dice.pick(['', 'same'])}(${source.name});`
}

export const read: Kind = (writer) => {
  const { dice, variables } = writer
  const place = variables.place('read')
  if (place === null) return null
  const way = dice.pick(['#.digest()', ...(valueTypes[place.type].reads ?? [])])
  return `sum ^= ${writer.fill(way, place)};${dice.chance(0.2) ? ' note(sum);' : ''}`
}

export const write: Kind = (writer) => {
  const place = writer.variables.place('write')
  if (place === null) return null
  const { code, type } = place
  const value = writer.value(place)
  const ways = [`${code} = ${value};`, `${code} = ${value};`, `${code}.set(${writer.number()});`]
  if (type !== 'Box<u32>' || writer.dares()) ways.push(`ptr::write(&raw mut ${code}, ${value});`)
  return writer.dice.pick(ways)
}

/** A write if one is allowed, about half of the time, and else a read. */
export const touch: Kind = (writer) => {
  const variable = writer.variables.choose(() => true)
  const kind = variable?.mutable && writer.dice.chance(0.6) ? write : read
  return variable && writer.variables.aimedAt(variable, () => kind(writer))
}

export const exchange: Kind = (writer) => {
  const { dice, variables } = writer
  const first = variables.place('write')
  if (first === null) return null
  const second = variables.without(first.base, () => variables.place('write', first.type))
  return second === null
    ? `sum ^= mem::replace(&mut ${first.code}, ${writer.value(first)}).digest();`
    : `${dice.pick(['mem', 'ptr'])}::swap(&mut ${first.code}, &mut ${second.code});`
}

export const twoPhase: Kind = (writer) => {
  const { variables } = writer
  const place = variables.place('write', undefined, ({ type }) => type !== '[u32; 2]')
  if (place === null) return null
  const other = variables.without(place.base, () => variables.place(writer.access(), 'u32', isRaw))
  const argument = other ? `{ ${other.code} ^= 1; 2 }` : `${place.code}.digest() ^ 1`
  return `${place.code}.set(${argument});`
}

export const matchEnum: Kind = (writer) => {
  const { variables } = writer
  const place = variables.place('write', 'Shape')
  if (place === null) return null
  const field = variables.freshName()
  const inner = variables.without(place.base, () => write(writer) ?? '')
  return `if let Shape::Dot(${field}) | Shape::Line(_, ${field}) = &mut ${place.code} {\n${inner}\n*${field} ^= 8; }`
}

/** A value on the heap that only a raw pointer owns. */
export const onHeap: Kind = (writer) => {
  const { dice, variables } = writer
  const type = dice.pick(writer.recipe.types)
  const pointer = variables.declare('raw', type, true, null)
  const box = variables.freshName()
  const start = `let ${box} = Box::into_raw(Box::new(${writer.value(pointer)} as ${type})); let mut ${pointer.name} = ${box};`
  const between = writer.statements(1, 3)
  variables.access(pointer, 'write')
  pointer.isStale = true
  const end = writer.pickDaring(
    [`drop(Box::from_raw(${box}));`],
    ['', `drop(Box::from_raw(${box}.cast::<u16>()));`, `drop(Box::from_raw(${pointer.name}));`],
  )
  return [start, between, end].join('\n')
}
