/** Safe programs whose results are the same on any machine: numbers, enums, slices, iterators and drops. */
import type { Dice } from './dice.ts'

const widths = [8, 16, 32, 64, 128]
const integerTypes = [...widths.flatMap((bits) => [`u${bits}`, `i${bits}`]), 'usize', 'isize']

const words = (text: string): string[] => text.trim().split(/\s+/)
const binaryMethods = words(`wrapping_add wrapping_sub wrapping_mul saturating_add saturating_sub
  saturating_mul min max midpoint`)
const checkedMethods = words('add sub mul div rem div_euclid rem_euclid')
const unaryMethods = words('swap_bytes reverse_bits wrapping_neg to_be')
const countingMethods = words('count_ones leading_zeros trailing_zeros leading_ones')
const shiftMethods = words('wrapping_shl wrapping_shr rotate_left rotate_right wrapping_pow')

class SafeProgram {
  private readonly dice: Dice
  private readonly integers = [{ name: 'input', type: 'u32' }]

  constructor(dice: Dice) {
    this.dice = dice
  }

  body(): string {
    const kinds = [this.binding, this.binding, this.accumulation, this.niche, this.slice, this.drops]
    return [...this.dice.repeat(4, 8, () => this.dice.pick(kinds).call(this)), this.integer('u32')].join('\n')
  }

  /** Near a power of two, where carries, signs and the engine's two forms of integer change. */
  private literal(type: string): string {
    const bits = Number(type.slice(1)) || 64
    const power = this.dice.pick([0, 3, 31, 32, 53, bits - 1, bits, this.dice.below(bits)])
    const size = (1n << BigInt(power)) + BigInt(this.dice.between(-2, 2))
    const value = this.dice.chance(0.3) ? -size : size
    const wrapped = type.startsWith('i') ? BigInt.asIntN(bits, value) : BigInt.asUintN(bits, value)
    return `${this.dice.pick(['', 'black_box'])}(${wrapped}${type})`
  }

  private integer(type: string, depth = 2): string {
    const { dice } = this
    if (depth === 0) {
      return dice.chance(0.5) ? this.literal(type) : `(${dice.pick(this.integers).name} as ${type})`
    }
    const operand = (of = type) => this.integer(of, depth - 1)
    const other = dice.pick(integerTypes)
    const comparison = dice.pick(['<', '<=', '==', '>'])
    return dice.pick([
      () => `${operand()}.${dice.pick(binaryMethods)}(${operand()})`,
      () => `${operand()}.${dice.pick(binaryMethods)}(${operand()})`,
      () => `${operand()}.checked_${dice.pick(checkedMethods)}(${operand()}).unwrap_or(7)`,
      () => `${operand()}.${dice.pick(unaryMethods)}()`,
      () => `(${operand(other)}.${dice.pick(countingMethods)}() as ${type})`,
      () => `${operand()}.${dice.pick(shiftMethods)}(${operand('u32')} % 200)`,
      () => `(${operand()} ${dice.pick(['&', '|', '^'])} !${operand()})`,
      () => `(${operand(other)} as ${type})`,
      () => `(${operand(other)} as ${dice.pick(['f32', 'f64'])} as ${type})`,
      () => `${type}::try_from(${operand(other)}).unwrap_or(9)`,
      () => `((${operand(other)} ${comparison} ${operand(other)}) as ${type})`,
    ])()
  }

  private binding(): string {
    const type = this.dice.pick(integerTypes)
    const name = `v${this.integers.length}`
    // An operator may panic, and the place of the panic is noted.
    const operator = this.dice.pick(['+', '-', '*', '/', '%', '<<', '>>'])
    const value = this.dice.chance(0.3)
      ? `catch_unwind(|| ${this.integer(type, 1)} ${operator} ${this.integer(type, 1)}).unwrap_or(1)`
      : this.integer(type)
    this.integers.push({ name, type })
    return `let ${name}: ${type} = ${value}; println!("{${name}}");`
  }

  private accumulation(): string {
    const type = this.dice.pick(integerTypes)
    const start = this.integer(type, 0)
    this.integers.push({ name: 'total', type }, { name: 'turn', type: 'u8' })
    const next = this.integer(type)
    this.integers.length -= 2
    return `{ let mut total = ${start}; for turn in 0..4u8 { total ^= ${next}; } println!("{total:x}"); }`
  }

  /** An expression whose variant is chosen at run time. */
  private enumValue(depth: number): string {
    const number = (type: string) => this.integer(type, 0)
    const oneOf = (...values: string[]) => `[${values.join(', ')}][${number('usize')} % ${values.length}]`
    if (depth > 0) {
      const inner = this.enumValue(depth - 1)
      return this.dice.pick([
        `Some(${inner}).filter(|_| ${number('u8')} % 3 != 0)`,
        oneOf(`Ok(${inner})`, 'Err(())'),
        `(${number('u8')}, ${inner})`,
      ])
    }
    return this.dice.pick([
      `NonZero::new(${number(this.dice.pick(integerTypes))})`,
      `char::from_u32(${number('u32')} % 0x80)`,
      `${number('i8')}.cmp(&${number('i8')})`,
      oneOf('Nested::First', 'Nested::Flag(true)', 'Nested::Flag(false)', 'Nested::Third'),
      oneOf('Sparse::Low', 'Sparse::Middle', 'Sparse::High'),
      oneOf('None', 'Some(&5u16)'),
    ])
  }

  private niche(): string {
    const value = this.enumValue(this.dice.between(0, 2))
    return `{ let value = ${value}; println!("{:?} {} {}", stored(value), stored(value) == value, size_of_val(&value)); }`
  }

  private slice(): string {
    const { dice } = this
    // Each further type of element would cost another copy of the sort.
    const type = dice.pick(['u8', 'i64'])
    const items = dice.repeat(4, 7, () => this.integer(type, 0))
    const change = dice.pick([
      'items.reverse()',
      'items.sort_unstable()',
      `items.rotate_left(${dice.below(4)})`,
      'items.copy_within(1..3, 2)',
      'items.swap(0, input as usize % 4)',
      '{ let (left, right) = items.split_at_mut(2); left.swap_with_slice(&mut right[..2]) }',
      'if let [first, .., last] = &mut items[..] { mem::swap(first, last) }',
      'for item in &mut items[1..] { *item ^= 5 }',
    ])
    const walk = dice.pick([
      'iter().rev().copied()',
      'iter().step_by(2).copied()',
      'iter().zip(&items[1..]).map(|(a, b)| a ^ b)',
      'windows(2).map(|pair| pair[0].wrapping_sub(pair[1]))',
      'chunks(3).map(|chunk| chunk[chunk.len() - 1])',
      'into_iter().skip(1).filter(|item| item & 1 == 0)',
    ])
    const fold = `fold(0${type}, |hash, item| hash.wrapping_mul(31) ^ item)`
    return `{ let mut items = [${items.join(', ')}]; ${change}; println!("{:?} {}", &items[..], items.${walk}.${fold}); }`
  }

  private drops(): string {
    const noisy = () => `Noisy(${this.dice.below(999)})`
    const steps = this.dice.repeat(2, 4, () =>
      this.dice.pick([
        `let _ = ${noisy()};`,
        `let kept = (${noisy()}, ${noisy()}); if input == 1 { drop(kept.1); }`,
        `let mut kept = ${noisy()}; kept = ${noisy()};`,
        `let late; if input > 0 { late = ${noisy()}; }`,
        `note(${noisy()}.0 ^ ${noisy()}.0);`,
        `let [first, ..] = [${noisy()}, ${noisy()}];`,
        `let boxed: Box<dyn Send> = Box::new(${noisy()});`,
        `let moved = ${noisy()}; let call = move || drop(moved); if input == 0 { call(); }`,
        `let parts = (${noisy()}, fail_if(input == 6), ${noisy()});`,
      ]),
    )
    return `attempt(&mut || { ${steps.join(' ')} });`
  }
}

/** The body of a function from `input: u32` to `u32`. */
export function safeProgram(dice: Dice): string {
  return new SafeProgram(dice).body()
}
