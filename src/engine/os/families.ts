import type { ShimTable } from '../runtime/shim.ts'

export const familyNames = [
  'Memory',
  'Strings',
  'Maths',
  'Process',
  'Environment',
  'Time',
  'Files',
  'Descriptors',
  'Sockets',
] as const

/** A system's functions, under the headings that the manual lists them by. */
export type Families = Partial<Record<(typeof familyNames)[number], ShimTable>>

/** The same functions under other names, such as `open64` for `open`. */
export function aliases(table: ShimTable, names: readonly string[], suffix: string): ShimTable {
  return Object.fromEntries(names.map((name) => [name + suffix, table[name]]))
}

/** The same functions, for which a declaration must also have each integer's sign right. */
export function exactly(table: ShimTable): ShimTable {
  return Object.fromEntries(Object.entries(table).map(([name, shim]) => [name, { ...shim, exact: true }]))
}
