/**
 * Small programs, each with an edit that changes what it does and as little else as can be: no name, and no count
 * of anything. Each has a function `entry`.
 */
import type { Dice } from '../../differential/dice.ts'

export type Versions = [before: string, after: string]

export interface EditKind {
  make(dice: Dice): Versions
  /** Kept code finds this out as it runs, so its keys need not change. */
  isLeftToRunTime?: true
  /** Its keys depend on the order of types that are alike. */
  hasTwinTypes?: true
  /** It can read its own position, so moving it is an edit. */
  readsPosition?: true
}

const upTo = (count: number): number[] => Array.from({ length: count }, (_, at) => at)

function either<Part>(parts: readonly [Part, Part], program: (part: Part) => string): Versions {
  return [program(parts[0]), program(parts[1])]
}

/** Two orders of some numbers, in which two have changed places. */
function swapped(dice: Dice, count: number): [number[], number[]] {
  const order = dice.shuffled(upTo(count))
  const [first, second] = dice.shuffled(upTo(count))
  return [order, order.with(first, order[second]).with(second, order[first])]
}

/** Which of two things each of some uses names, and then the same with one use changed. Both are always used. */
function reshared(dice: Dice): [number[], number[]] {
  const uses = [0, 1, ...dice.repeat(1, 4, () => dice.below(2))]
  const changed = dice.between(2, uses.length - 1)
  return [uses, uses.with(changed, 1 - uses[changed])]
}

/** Items of one name in two blocks, and a function for each use, in the block of the item that it names. */
function usesInBlocks(item: string, use: string, uses: readonly number[]): string {
  const users = (block: number) =>
    upTo(uses.length).flatMap((at) => (uses[at] === block ? `impl Use<${at}> { fn get() { ${use} } }` : []))
  return `struct Use<const N: usize>;
fn holder() { ${[0, 1].map((block) => `{ ${item} ${users(block).join(' ')} }`).join(' ')} }
pub fn entry() { ${upTo(uses.length)
    .map((at) => `Use::<${at}>::get();`)
    .join(' ')} }`
}

const wrapping = (field: string): EditKind => ({
  make: () =>
    either(
      ['transparent', 'C'],
      (repr) =>
        `#[repr(${repr})] struct Wrapper(${field}); pub fn entry() { let _kept: Option<Wrapper> = None; }`,
    ),
})

const replacing = (program: string, before: string, after: string): EditKind => ({
  make: () => either([before, after], (part) => program.replace('…', part)),
})

export const editKinds: Record<string, EditKind> = {
  callees_in_a_cycle: {
    make(dice) {
      const count = dice.between(3, 7)
      // The steps call each other in any case, so the cycle keeps its members.
      const steps = upTo(count).map((at) => `fn step_${at}() { jump_${at}(); step_${(at + 1) % count}() }`)
      return either(swapped(dice, count), (order) => {
        const jumps = order.map((to, at) => `fn jump_${at}() { via_${to}() } fn via_${at}() { step_${at}() }`)
        return `${[...steps, ...jumps].join(' ')} pub fn entry() { step_0() }`
      })
    },
  },
  pointers_in_a_cycle_of_statics: {
    make(dice) {
      const count = dice.between(3, 7)
      return either(swapped(dice, count), (order) => {
        const nodes = order.map((to, at) => `static N${at}: Node = Node(&N${(at + 1) % count}, &N${to});`)
        return `struct Node(&'static Node, &'static Node); ${nodes.join(' ')} pub fn entry() { let _kept = &N0; }`
      })
    },
  },
  pointees_in_a_cycle_of_types: {
    make(dice) {
      const count = dice.between(3, 7)
      return either(swapped(dice, count), (order) => {
        const types = order.map((to, at) => `struct T${at}(*const T${(at + 1) % count}, *const T${to});`)
        return `${types.join(' ')} pub fn entry() { let _kept: Option<T0> = None; }`
      })
    },
  },
  statics_of_one_name: {
    make: (dice) =>
      either(reshared(dice), (uses) =>
        usesInBlocks('static mut S: u8 = 0;', 'let _kept = &raw mut S;', uses),
      ),
    isLeftToRunTime: true,
  },
  types_of_one_name: {
    make: (dice) =>
      either(reshared(dice), (uses) => usesInBlocks('struct S(u8);', 'let _kept: Option<S> = None;', uses)),
    hasTwinTypes: true,
  },
  equal_constants_in_one_body: {
    make: (dice) =>
      either(
        reshared(dice),
        (uses) =>
          `const C0: &u8 = &7; const C1: &u8 = &7; pub fn entry() { let _kept = [${uses.map((at) => `C${at}`)}]; }`,
      ),
  },
  repr_of_an_integer: wrapping('u32'),
  repr_of_a_float: wrapping('f32'),
  repr_of_a_thin_pointer: wrapping('*const u8'),
  repr_of_a_slice_pointer: wrapping('*const [u8]'),
  repr_of_an_object_pointer: wrapping('*const dyn Send'),
  value_of_a_static: replacing('static S: u8 = …; pub fn entry() { let _kept = &S; }', '1', '2'),
  method_of_a_vtable: replacing(
    'trait T { fn get(&self) -> u8 { … } } impl T for u8 {} pub fn entry() { let _kept: &dyn T = &0u8; }',
    '1',
    '2',
  ),
  slots_of_a_vtable: replacing(
    'trait T { … } impl T for *const u8 {} pub fn entry() { let _kept: &dyn T = &(0 as *const u8); }',
    'fn get(&self) {} fn absent(&self) where Self: Sync {}',
    'fn absent(&self) where Self: Sync {} fn get(&self) {}',
  ),
  inlining: replacing('#[inline(…)] pub fn entry() {}', 'never', 'always'),
  column_of_a_caller: {
    ...replacing('pub fn entry() {…std::panic::Location::caller(); }', '', ' '),
    readsPosition: true,
  },
  column_of_a_foreign_call: {
    ...replacing('unsafe extern "Rust" { safe fn tracked(); } pub fn entry() {…tracked(); }', '', ' '),
    readsPosition: true,
  },
  column_of_a_call_by_pointer: {
    ...replacing('fn call(f: fn()) {…f(); } pub fn entry() { call(entry) }', '', ' '),
    readsPosition: true,
  },
}
