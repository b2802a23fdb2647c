/** Unions, and values that are partly or wholly cells. */
import { valueTypes } from '../value-types.ts'
import type { Variable } from '../variables.ts'
import { allOf, type Kind } from '../writer.ts'
import { read } from './accesses.ts'
import { plainReference, reference } from './pointers.ts'

const hasCell = ({ type }: Variable) => valueTypes[type].sharedWrites !== undefined

/** Any other way to read makes a new tag, which has checks of its own. */
const plainRead: Kind = ({ variables }) => {
  const place = variables.place('read', 'u32')
  return place && `sum ^= ${place.code};`
}

export const setCell: Kind = (writer) => {
  const { variables } = writer
  const base = variables.choose(hasCell)
  const place = base && variables.aimedAt(base, () => variables.place('read', base.type))
  if (!place) return null
  return writer.fill(
    writer.pickDaring(valueTypes[place.type].sharedWrites ?? [], ['overwrite(&#, $);']),
    place,
  )
}

/** Another field of a union may have fewer bytes, or fewer values. */
export const otherField: Kind = (writer) => {
  const place = writer.variables.place('write', 'Bits')
  const careful = ['#.byte = $ as u8;', '#.halves[1] = $ as u16;', '#.flag = $ > 5; sum ^= #.flag as u32;']
  const risky = ['# = Bits { byte: $ as u8 };', 'sum ^= #.flag as u32;']
  return place && writer.fill(writer.pickDaring(careful, risky), place)
}

/** A shared reference to a plain field lives on while the value is changed through another shared reference. */
export const besideCell: Kind = (writer) => {
  const { dice, variables } = writer
  const base = variables.choose((each) => hasCell(each) && each.type !== 'Cell<u32>')
  if (base === null) return null
  const changeAndRead = (plain: Variable): string => {
    const change = () => variables.aimedAt(base, () => setCell(writer))
    const use = () => variables.aimedAt(plain, () => (dice.chance(0.6) ? plainRead : read)(writer))
    const steps = [
      dice.chance(0.2) ? writer.statements(1, 1) : '',
      ...(writer.dares() ? [change(), use()] : [use(), change()]),
    ]
    return steps.join('\n')
  }
  const place = variables.aimedAt(base, () => variables.place('read', base.type === 'Slot' ? 'Slot' : 'u32'))
  if (place === null) return null
  if (place.type === 'u32') {
    const { variable, statement } = writer.point(place, 'read', dice.chance(0.8) ? plainReference : reference)
    return allOf(statement, changeAndRead(variable))
  }
  let name = ''
  const inner = writer.nested(() => {
    const plain = variables.declare('reference', 'u32', false, base)
    name = plain.name
    return changeAndRead(plain)
  })
  const pattern = dice.chance(0.8) ? `Slot::Both(ref ${name}, _) = ` : `Slot::Both(${name}, _) = &`
  return inner && `if let ${pattern}${place.code} ${inner}`
}
