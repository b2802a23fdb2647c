/** The ways to make references and raw pointers, also through integers. */
import { borrowOf, type Derivation, isRaw, type Kind } from '../writer.ts'

/** A pointer that comes straight from its place, as the shortcuts most often apply to. */
export const plainReference: Derivation = (_, place, access) => ({
  kind: 'reference',
  code: borrowOf(place, access),
})

export const plainRawPointer: Derivation = (_, { code, type }, access) => ({
  kind: 'raw',
  code: access === 'write' ? `&raw mut ${code}` : `&raw const ${code} as *mut ${type}`,
})

export const reference: Derivation = ({ dice }, place, access) => {
  const borrow = borrowOf(place, access)
  const forms = [
    [borrow],
    [borrow],
    [borrow],
    [`same(${borrow})`],
    [`${access === 'write' ? 'pass_mut' : 'pass_ref'}(${borrow})`],
    [`Some(${borrow}).unwrap()`],
    [`same((${borrow}, sum))`, '(*#.0)'],
    [`&mut ${borrow}`, '(**#)'],
  ]
  if (access === 'write') forms.push([`Holder { inner: ${borrow}, count: sum }`, '(*#.inner)'])
  const [code, path] = dice.pick(forms)
  return { code, path, kind: 'reference' }
}

export const rawPointer: Derivation = ({ dice }, { code, type }, access) => ({
  kind: 'raw',
  code: dice.pick(
    access === 'write'
      ? [`&raw mut ${code}`, `&raw mut ${code}`, `&mut ${code} as *mut ${type}`, `raw_mut(&mut ${code})`]
      : [`&raw const ${code} as *mut ${type}`, `raw_const(&${code})`],
  ),
})

/** A reference that rustc does not tie to its source. */
export const laundered: Derivation = ({ dice }, { code, type }, access) => {
  if (access === 'read') return { kind: 'unchecked', code: `&*(&raw const ${code})` }
  const made = dice.pick([
    `unbound(&mut ${code})`,
    `&mut *(&raw mut ${code})`,
    `ptr::read(&raw const *&&mut ${code} as *const _ as *const &'static mut ${type})`,
    `mem::transmute_copy::<_, &mut ${type}>(&&mut ${code})`,
  ])
  return dice.chance(0.5)
    ? { kind: 'unchecked', code: made }
    : { kind: 'unchecked', code: `&mut ${made}`, path: '(**#)' }
}

/** `choice` is a pointer that the cast may act as. The prelude says what that is for. */
const fromInteger = (cast: string, choice: string) => `from_integer!(${cast}, ${choice})`

export const throughInteger: Derivation = (writer, place, access) => {
  const { type } = place
  const raw = `(${rawPointer(writer, place, access).code})`
  const exposing = [
    `${raw} as usize as *mut ${type}`,
    `${raw} as usize as *mut ${type}`,
    `ptr::with_exposed_provenance_mut::<${type}>(${raw}.expose_provenance())`,
    `(same(${raw} as usize ^ 1) ^ 1) as *mut ${type}`,
  ].map((cast) => fromInteger(cast, raw))
  const careful = [...exposing, `${raw}.map_addr(|address| address ^ 1).map_addr(|address| address ^ 1)`]
  const bare = `ptr::without_provenance_mut::<${type}>(${raw} as usize)`
  const losing = [
    fromInteger(`${raw}.addr() as *mut ${type}`, bare),
    fromInteger(`mem::transmute::<*mut ${type}, usize>(${raw}) as *mut ${type}`, bare),
    bare,
  ]
  return { kind: 'raw', code: writer.pickDaring(careful, [...careful, ...losing]) }
}

/** Makes a pointer in one of the program's ways. */
export const derive: Kind = (writer) => {
  const access = writer.access()
  const place = writer.variables.place(access)
  return place && writer.point(place, access).statement
}

/** Only lets later casts from integers reach the place. */
export const expose: Kind = (writer) => {
  const access = writer.access()
  const place = writer.variables.place(access)
  return place && `let _ = (${rawPointer(writer, place, access).code}).expose_provenance();`
}

/** This is how a pointer outlives the scope of its target. */
export const repoint: Kind = (writer) => {
  const { variables } = writer
  const pointer = variables.choose((each) => isRaw(each) && each.mutable)
  const place = pointer && variables.place('write', pointer.type, ({ kind }) => kind === 'owner')
  if (!pointer || !place) return null
  pointer.parent = place.base
  pointer.isStale = false
  return `${pointer.name} = ${rawPointer(writer, place, 'write').code};`
}

export const oddPointer: Kind = (writer) => {
  const source = writer.variables.choose(isRaw)
  if (source === null) return null
  const { name, type } = source
  const careful = [
    fromInteger(`${name} as usize as *mut ${type}`, name),
    `${name}.cast::<u8>().cast::<${type}>()`,
    `${name}.add(1).sub(1)`,
    `NonNull::new_unchecked(${name}).as_ptr()`,
  ]
  const risky = [
    `${name}.wrapping_add((input & 1) as usize)`,
    `${name}.wrapping_byte_add((input & 1) as usize)`,
    `local_of_callee::<${type}>(sum)`,
  ]
  const code = writer.pickDaring(careful, risky)
  return `let mut ${writer.variables.declare('raw', type, source.mutable, source).name} = ${code};`
}
