/** Small programs that mix references with raw pointers. Each compiles, and may or may not be sound. */
import type { Dice } from './dice.ts'
import { type Access, type Place, type Variable, Variables, valueTypes } from './variables.ts'

const MOST_NESTING = 2

/** Null if the variables that it needs do not exist. */
type Statement = string | null

const isRaw = ({ kind }: Variable) => kind === 'raw'
const borrowOf = ({ code }: Place, access: Access) => `&${access === 'write' ? 'mut ' : ''}${code}`

class UnsafeProgram {
  private readonly dice: Dice
  private readonly variables: Variables
  private readonly kinds: (() => Statement)[]
  /** Each owner, and the nesting at which it was declared. Only there can it be moved. */
  private readonly owners = new Map<Variable, number>()
  private nesting = 0

  constructor(dice: Dice) {
    this.dice = dice
    this.variables = new Variables(dice, dice.pick([0.1, 0.5, 0.9]))
    const common = [this.read, this.write, this.borrow, this.rawPointer]
    const rare = [
      ...[this.owner, this.move, this.exchange, this.twoPhase, this.matchEnum, this.setCell, this.closure],
      ...[this.launder, this.repoint, this.oddPointer, this.protect, this.protectInLeaf, this.fail],
      ...[this.block, this.loop, this.catchPanic, this.guard, this.lateGuard],
    ]
    // Each program has only a few of the rare kinds, so that those meet each other often.
    this.kinds = [...common, ...common, ...dice.repeat(2, 6, () => dice.pick(rare))]
  }

  body(): string {
    const owners = this.dice.repeat(1, 2, () => this.owner())
    const statements = this.statements(4, 12)
    const reads = this.dice.repeat(1, 2, () => this.read() ?? '')
    return ['let mut sum = input;', 'unsafe {', ...owners, statements, ...reads, '}', 'sum'].join('\n')
  }

  private statements(least: number, most: number): string {
    return this.dice.repeat(least, most, () => this.dice.pick(this.kinds).call(this) ?? '').join('\n')
  }

  private nested(first = () => ''): Statement {
    if (this.nesting === MOST_NESTING) return null
    this.nesting++
    const inner = this.variables.scope(() => `${first()}\n${this.statements(1, 4)}`)
    this.nesting--
    return `{${inner}\n}`
  }

  private number(): string {
    return this.dice.pick(['sum', 'input', `${this.dice.below(99)}`, `(sum ^ ${this.dice.below(999)})`])
  }

  private value({ type }: Pick<Place, 'type'>): string {
    return type === 'u32' ? this.number() : `<${type}>::make(${this.number()})`
  }

  private access(): Access {
    return this.dice.chance(0.65) ? 'write' : 'read'
  }

  private owner(): string {
    const type = this.dice.chance(0.4) ? 'u32' : this.dice.pick(valueTypes)
    const owner = this.variables.declare('owner', type, true, null, '#')
    this.owners.set(owner, this.nesting)
    return `let mut ${owner.name}: ${type} = ${this.value(owner)};`
  }

  private move(): Statement {
    const source = this.variables.choose((each) => this.owners.get(each) === this.nesting)
    if (source === null) return null
    this.variables.remove(source)
    if (this.dice.chance(0.4)) return `drop(${source.name});`
    const owner = this.variables.declare('owner', source.type, true, null, '#')
    this.owners.set(owner, this.nesting)
    return `let mut ${owner.name} = ${this.dice.pick(['', 'same'])}(${source.name});`
  }

  private read(): Statement {
    const place = this.variables.place('read')
    if (place === null) return null
    const ways = [`${place.code}.digest()`]
    if (place.type === 'u32') ways.push(place.code, place.code, `ptr::read(&${place.code})`)
    if (place.type === 'Packed') ways.push(`*&raw const ${place.code}.value`, `${place.code}.value`)
    return `sum ^= ${this.dice.pick(ways)};${this.dice.chance(0.2) ? ' note(sum);' : ''}`
  }

  private write(): Statement {
    const place = this.variables.place('write')
    if (place === null) return null
    const { code, type } = place
    const value = this.value(place)
    const ways = [`${code} = ${value};`, `${code} = ${value};`, `${code}.set(${this.number()});`]
    if (type !== 'Box<u32>') ways.push(`ptr::write(&raw mut ${code}, ${value});`)
    return this.dice.pick(ways)
  }

  private exchange(): Statement {
    const first = this.variables.place('write')
    if (first === null) return null
    const second = this.variables.without(first.base, () => this.variables.place('write', first.type))
    return second === null
      ? `sum ^= mem::replace(&mut ${first.code}, ${this.value(first)}).digest();`
      : `${this.dice.pick(['mem', 'ptr'])}::swap(&mut ${first.code}, &mut ${second.code});`
  }

  private borrow(): Statement {
    const access = this.access()
    const place = this.variables.place(access)
    if (place === null) return null
    const borrow = borrowOf(place, access)
    const forms = [
      [borrow, '(*#)'],
      [borrow, '(*#)'],
      [`same(${borrow})`, '(*#)'],
      [`${access === 'write' ? 'pass_mut' : 'pass_ref'}(${borrow})`, '(*#)'],
      [`Some(${borrow}).unwrap()`, '(*#)'],
      [`same((${borrow}, sum))`, '(*#.0)'],
      [`&mut ${borrow}`, '(**#)'],
    ]
    if (access === 'write') forms.push([`Holder { inner: ${borrow}, count: sum }`, '(*#.inner)'])
    const [code, path] = this.dice.pick(forms)
    const kind = isRaw(place.base) ? 'unchecked' : 'reference'
    return `let ${this.variables.declare(kind, place.type, access === 'write', place.base, path).name} = ${code};`
  }

  private pointerTo(place: Place, access: Access): string {
    const { code, type } = place
    return this.dice.pick(
      access === 'write'
        ? [`&raw mut ${code}`, `&mut ${code} as *mut ${type}`, `raw_mut(&mut ${code})`]
        : [`&raw const ${code} as *mut ${type}`, `raw_const(&${code})`],
    )
  }

  private rawPointer(): Statement {
    const access = this.access()
    const place = this.variables.place(access)
    if (place === null) return null
    const { name } = this.variables.declare('raw', place.type, access === 'write', place.base)
    return `let mut ${name} = ${this.pointerTo(place, access)};`
  }

  /** This is how a pointer outlives the scope of its target. */
  private repoint(): Statement {
    const pointer = this.variables.choose((each) => isRaw(each) && each.mutable)
    const place = pointer && this.variables.place('write', pointer.type, ({ kind }) => kind === 'owner')
    if (!pointer || !place) return null
    pointer.parent = place.base
    pointer.isStale = false
    return `${pointer.name} = ${this.pointerTo(place, 'write')};`
  }

  private oddPointer(): Statement {
    const source = this.variables.choose(isRaw)
    if (source === null) return null
    const { name, type } = source
    const code = this.dice.pick([
      `${name} as usize as *mut ${type}`,
      `${name}.cast::<u8>().cast::<${type}>()`,
      `${name}.add(1).sub(1)`,
      `${name}.wrapping_add((input & 1) as usize)`,
      `ptr::NonNull::new_unchecked(${name}).as_ptr()`,
      `local_of_callee::<${type}>(sum)`,
    ])
    return `let mut ${this.variables.declare('raw', type, source.mutable, source).name} = ${code};`
  }

  /** Makes a reference that rustc does not tie to its source. */
  private launder(): Statement {
    const place = this.variables.place('write')
    if (place === null) return null
    const code = this.dice.pick([
      `unbound(&mut ${place.code})`,
      `&mut *(&raw mut ${place.code})`,
      `ptr::read(&raw const *&&mut ${place.code} as *const _ as *const &'static mut ${place.type})`,
      `mem::transmute_copy::<_, &mut ${place.type}>(&&mut ${place.code})`,
    ])
    const [wrapped, path] = this.dice.pick([
      [code, '(*#)'],
      [`&mut ${code}`, '(**#)'],
    ])
    return `let ${this.variables.declare('unchecked', place.type, true, place.base, path).name} = ${wrapped};`
  }

  private twoPhase(): Statement {
    const place = this.variables.place('write', undefined, ({ type }) => type !== '[u32; 2]')
    if (place === null) return null
    const other = this.variables.without(place.base, () => this.variables.place(this.access(), 'u32', isRaw))
    const argument = other ? `{ ${other.code} ^= 1; 2 }` : `${place.code}.digest() ^ 1`
    return `${place.code}.set(${argument});`
  }

  private matchEnum(): Statement {
    const place = this.variables.place('write', 'Shape')
    if (place === null) return null
    const field = this.variables.freshName()
    const inner = this.variables.without(place.base, () => this.write() ?? '')
    return `if let Shape::Dot(${field}) | Shape::Line(_, ${field}) = &mut ${place.code} { ${inner} *${field} ^= 8; }`
  }

  private setCell(): Statement {
    const place = this.variables.place('read', 'Cell<u32>')
    return place && `Cell::set(&${place.code}, ${this.number()});`
  }

  private closure(): Statement {
    const place = this.variables.place('write')
    if (place === null) return null
    return this.dice.pick([
      `(|seed| ${place.code}.set(seed))(sum);`,
      `(|target: &mut ${place.type}| target.set(input))(&mut ${place.code});`,
      `sum ^= Some(&mut ${place.code}).map(pass_mut).map_or(0, |target| target.digest());`,
    ])
  }

  private protect(): Statement {
    const access = this.access()
    const place = this.variables.place(access, undefined, ({ type }) => type !== '[u32; 2]')
    if (place === null) return null
    const held = borrowOf(place, access)
    const callers = ['hold_mut', 'write_and_hold', 'hold_and_write'].map((name) => `${name}(${held}`)
    callers.push(`hold_in_struct(Holder { inner: ${held}, count: 0 }`)
    const during = this.variables.without(place.base, () =>
      this.dice.chance(0.5) ? this.read() : this.write(),
    )
    return `${access === 'read' ? `hold_ref(${held}` : this.dice.pick(callers)}, || { ${during ?? ''} });`
  }

  private protectInLeaf(): Statement {
    const other = this.variables.choose((each) => isRaw(each) && each.type === 'u32')
    const access = this.access()
    const place = other && this.variables.place(access)
    if (!other || !place) return null
    return `sum ^= ${this.dice.pick(['read', 'write'])}_beside(${borrowOf(place, access)}, ${other.name});`
  }

  private fail(): string {
    return this.dice.pick(['fail_if(input == 1);', 'sum ^= 5 - input;', 'sum ^= [1, 2][input as usize];'])
  }

  private block(): Statement {
    const block = this.nested(() => `${this.owner()} ${this.repoint() ?? ''}`)
    return block && `${this.dice.pick(['', 'if input != 1 '])}${block}`
  }

  private loop(): Statement {
    this.variables.forgetReferences()
    const block = this.nested()
    return block && `for _ in 0..${this.dice.pick(['2', 'input'])} ${block}`
  }

  private catchPanic(): Statement {
    this.variables.forgetReferences()
    const block = this.nested()
    return block && `sum ^= catch_unwind(AssertUnwindSafe(|| { ${block} ${this.fail()} })).is_ok() as u32;`
  }

  private guard(): Statement {
    const place = this.variables.place('write', 'u32')
    const block = place && this.variables.without(place.base, () => this.nested())
    return block && `{ let _guard = Guard { target: &mut ${place?.code}, mask: sum }; ${block} }`
  }

  /** A variable that is set in just one turn of a loop, and so is dropped under a flag. */
  private lateGuard(): Statement {
    const place = this.variables.place('read', 'u32')
    if (place === null) return null
    const set = `late = Witness { seen: &${place.code}, mask }`
    return `{ let mut late; for turn in 0..3 { let mask = turn ^ sum; if turn == input { ${set}; } } }`
  }
}

/** The body of a function from `input: u32` to `u32`. */
export function unsafeProgram(dice: Dice): string {
  return new UnsafeProgram(dice).body().replace(/\n+/g, '\n')
}
