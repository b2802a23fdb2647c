/** Calls that protect their arguments, and calls through function pointers, trait objects and closures. */
import type { Dice } from '../dice.ts'
import type { Access, Place } from '../variables.ts'
import { borrowOf, type Derivation, isRaw, type Kind, type Writer } from '../writer.ts'
import { touch } from './accesses.ts'
import { rawPointer } from './pointers.ts'

/** A closure borrows the whole of an array that it indexes. */
const suitsClosures = ({ type }: { type: string }) => type !== '[u32; 2]'

function touchOther(writer: Writer, { base }: Place): string {
  return writer.variables.without(base, () => touch(writer)) ?? ''
}

export const protect: Kind = (writer) => {
  const access = writer.access()
  const place = writer.variables.place(access, undefined, suitsClosures)
  if (place === null) return null
  const held = borrowOf(place, access)
  const callers = ['hold_mut', 'write_and_hold', 'hold_and_write'].map((name) => `${name}(${held}`)
  callers.push(`hold_in_struct(Holder { inner: ${held}, count: 0 }`)
  const caller = access === 'read' ? `hold_ref(${held}` : writer.dice.pick(callers)
  return `${caller}, || {\n${touchOther(writer, place)} });`
}

export const protectInLeaf: Kind = (writer) => {
  const other = writer.variables.choose((each) => isRaw(each) && each.type === 'u32')
  const access = writer.access()
  const place = other && writer.variables.place(access)
  if (!other || !place) return null
  return `sum ^= ${writer.dice.pick(['read', 'write'])}_beside(${borrowOf(place, access)}, ${other.name});`
}

/** Any statements, in a function that has a protected reference for its parameter. */
export const inCallee: Kind = (writer) => {
  const { variables } = writer
  variables.forgetReferences()
  const access = writer.access()
  const place = variables.place(access, undefined, suitsClosures)
  if (place === null) return null
  let name = ''
  const body = variables.without(place.base, () =>
    writer.nested(() => {
      name = variables.declare('unchecked', place.type, access === 'write', place.base).name
      return writer.statements(1, 3)
    }),
  )
  // The argument is made first, since the closure may borrow the pointer that it comes from.
  const argument = `let argument = ${borrowOf(place, access)};`
  return (
    body &&
    `{ ${argument} (|${name}: ${borrowOf({ ...place, code: place.type }, access)}| ${body})(argument); }`
  )
}

export const closure: Kind = (writer) => {
  const place = writer.variables.place('write')
  if (place === null) return null
  const { code, type } = place
  return writer.dice.pick([
    () => `(|seed| ${code}.set(seed))(sum);`,
    () => `(|target: &mut ${type}| target.set(input))(&mut ${code});`,
    () => `sum ^= Some(&mut ${code}).map(pass_mut).map_or(0, |target| target.digest());`,
    () => `(&mut (|seed| ${code}.set(seed)) as &mut dyn FnMut(u32))(sum);`,
    () => `{ let mut later = |seed| ${code}.set(seed);\n${touchOther(writer, place)}\nlater(sum); }`,
    () => `{ let held = &mut ${code}; (Box::new(move || held.set(input)) as Box<dyn FnOnce()>)(); }`,
  ])()
}

export const throughClosure: Derivation = (writer, place, access) => {
  const { type } = place
  const borrow = borrowOf(place, access)
  const parameter = borrowOf({ ...place, code: type }, access)
  const cast = `|target: ${parameter}| target as *${access === 'write' ? 'mut' : 'const'} ${type} as *mut ${type}`
  const code = writer.dice.pick([
    `(${cast})(${borrow})`,
    `(&(${cast}) as &dyn Fn(${parameter}) -> *mut ${type})(${borrow})`,
    `((${cast}) as fn(${parameter}) -> *mut ${type})(${borrow})`,
    `(|| ${rawPointer(writer, place, access).code})()`,
  ])
  return { kind: 'raw', code }
}

export const traitObject: Kind = (writer) => {
  const { dice, variables } = writer
  const access = writer.access()
  const place = variables.place(access, undefined, suitsClosures)
  if (place === null) return null
  const object = `(${borrowOf(place, access)} as ${borrowOf({ ...place, code: 'dyn Object' }, access)})`
  if (access === 'read') return `sum ^= ${object}.look();`
  const other = place.type === 'u32' && variables.choose((each) => isRaw(each) && each.type === 'u32')
  if (other && dice.chance(0.5))
    return `(&1u32 as &dyn Object).set_beside(&mut ${place.code}, ${other.name});`
  return dice.pick([
    () => `${object}.change(${writer.number()});`,
    () => `${object}.hold(&mut || {\n${touchOther(writer, place)} });`,
    () =>
      `sum ^= (Box::new(mem::replace(&mut ${place.code}, ${writer.value(place)})) as Box<dyn Object>).look();`,
  ])()
}

export const throughTraitObject: Derivation = ({ dice }, { code, type }, access) => {
  const ways =
    access === 'write'
      ? [`(&mut ${code} as &mut dyn Object).address()`, `&mut ${code} as &mut dyn Object as *mut dyn Object`]
      : [`&${code} as &dyn Object as *const dyn Object`]
  return { kind: 'raw', code: `${dice.pick(ways)} as *mut ${type}` }
}

/** Types that are passed alike, each with the code that makes one. First come a reference and a raw pointer. */
function pointerTypes({ code, type }: Place, access: Access): [type: string, code: string][] {
  return access === 'write'
    ? [
        [`&mut ${type}`, `&mut ${code}`],
        [`*mut ${type}`, `&raw mut ${code}`],
        [`NonNull<${type}>`, `NonNull::from(&mut ${code})`],
        [`Option<&mut ${type}>`, `Some(&mut ${code})`],
        [`Wrapped<&mut ${type}>`, `Wrapped(&mut ${code})`],
      ]
    : [
        [`&${type}`, `&${code}`],
        [`*const ${type}`, `&raw const ${code}`],
        [`Option<&${type}>`, `Some(&${code})`],
      ]
}

/** Calls `callee` through a pointer that has these types, whatever its own are. */
function callPunned(
  dice: Dice,
  callee: string,
  [parameter, argument]: [string, string],
  result: string,
): string {
  const pointer = `pun::<_, _, ${parameter}, ${result}>(${callee})`
  if (dice.chance(0.7)) return `${pointer}(${argument})`
  return dice.pick([
    `apply(${pointer}, ${argument})`,
    `(&${pointer} as &dyn Fn(_) -> ${result})(${argument})`,
  ])
}

export const throughFunctionPointer: Derivation = ({ dice }, place, access) => {
  const types = pointerTypes(place, access)
  const callee = `same::<${dice.pick(types)[0]}>`
  return { kind: 'raw', code: callPunned(dice, callee, dice.pick(types), `*mut ${place.type}`) }
}

/** The caller gives a reference, and the callee takes a raw pointer. So nothing retags it, and its tag gets away. */
export const escaping: Derivation = ({ dice }, place, access) => {
  const [given, [taken]] = pointerTypes(place, access)
  return { kind: 'raw', code: callPunned(dice, `same::<${taken}>`, given, `*mut ${place.type}`) }
}

export const functionPointer: Kind = (writer) => {
  const { dice } = writer
  const place = writer.variables.place('write')
  if (place === null) return null
  const { type } = place
  const types = pointerTypes(place, 'write')
  const callee = writer.pickDaring(
    [`read_mut::<${type}>`, `|pointer| read_raw::<${type}>(pointer)`, `ignore::<${dice.pick(types)[0]}>`],
    [`read_mut::<${type}>`, 'ignore::<usize>', 'ignore::<&[u8]>'],
  )
  return `sum ^= ${callPunned(dice, callee, dice.pick(types), 'u32')};`
}
