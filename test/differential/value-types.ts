/** The types of the values that generated programs point to. Each is a `Value` in the prelude. */

/** In each piece of code, `#` stands for a place of the type, and `$` for a `u32`. */
interface Ways {
  /** Places of type `u32` within it. */
  readonly parts?: readonly string[]
  /** Expressions of type `u32`. */
  readonly reads?: readonly string[]
  /** Statements that change it through a shared reference. */
  readonly sharedWrites?: readonly string[]
}

const table = {
  u32: { reads: ['#', '#', 'ptr::read(&#)'] },
  Pair: { parts: ['#.a', '#.b'] },
  Shape: {},
  Packed: { reads: ['*&raw const #.value', '#.value'] },
  Noisy: { parts: ['#.0'] },
  'Cell<u32>': { sharedWrites: ['Cell::set(&#, $);'] },
  'Box<u32>': { parts: ['(*#)'] },
  '[u32; 2]': { parts: ['#[0]', '#[(input & 1) as usize]'] },
  Bits: { parts: ['#.word'], reads: ['#.halves[1] as u32', '#.byte as u32'] },
  Word: {
    parts: ['#.plain'],
    reads: ['#.cell.get()'],
    sharedWrites: ['#.cell.set($);', 'Cell::set(&#.cell, $);', 'overwrite(&#, $);'],
  },
  Slot: {
    sharedWrites: [
      'overwrite(&#, $);',
      'ptr::write((&raw const #).cast_mut(), Slot::make($));',
      'if let Slot::Both(_, cell) = &# { Cell::set(cell, $) }',
    ],
  },
  Mixed: { parts: ['#.plain'], reads: ['#.cell.get()'], sharedWrites: ['Cell::set(&#.cell, $);'] },
  Sparing: { parts: ['#.value'] },
} satisfies Record<string, Ways>

export type ValueType = keyof typeof table
export const valueTypes: Readonly<Record<ValueType, Ways>> = table
export const allValueTypes = Object.keys(table) as ValueType[]
