/** Which functions count as writing through their `&mut` and `Box` parameters, under Tree Borrows' implicit writes. */
import type { FunctionInfo } from '../../bundle/bundle.ts'

/**
 * Functions of `core` that only derive a pointer, or only give a value up. Later releases of Rust exempt them with
 * an attribute, since much sound code calls them while other pointers are in use.
 */
const exempt: readonly RegExp[] = [
  /^(core|std)::slice::<impl \[.*\]>::(as_mut_ptr|get_mut|get_unchecked_mut)(::<.*>)?$/,
  /^<.* as (core|std)::slice::SliceIndex<\[.*\]>>::(get_mut|index_mut)$/,
  /^(core|std)::(slice::index|array)::<impl (core|std)::ops::IndexMut<.*> for \[.*\]>::index_mut$/,
  /^(core|std)::str::<impl str>::as_mut_ptr$/,
  /^(core|std)::mem::forget::<.*>$/,
  /^(core|std)::mem::(ManuallyDrop|MaybeDangling)::<.*>::new$/,
]

export function writesImplicitly({ crate, name }: FunctionInfo): boolean {
  return crate !== 'core' || !exempt.some((pattern) => pattern.test(name))
}
