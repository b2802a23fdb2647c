/**
 * How kept code names the records of a bundle, so that it can serve another bundle that has the same ones.
 *
 * A function's optimised code must follow from its key, the mode, the target and the choices of what to inline. So it
 * may read any record that the function reaches, and compare types, signatures and functions. It must not depend on
 * the value of an id or a position, on the rest of the manifest, or on whether two bodies name the same global. Nor
 * may it depend on the numbers of a lowered function's blocks, registers and locals, which follow from what ran first.
 */
import type { FunctionId, GlobalId } from '../../bundle/ids.ts'

export type KeyedTable = 'types' | 'signatures' | 'functions'

export interface Keys {
  /** Tells a record, with all that it reaches, from every other that the store has seen. */
  name(table: KeyedTable, id: number): string
  /** Tells it from the others of its bundle. */
  key(table: KeyedTable, id: number): number
  find(table: KeyedTable, key: number): number | undefined
  /** A global is known by the function whose body names it. */
  globalKey(owner: FunctionId, id: GlobalId): number | undefined
  findGlobal(owner: FunctionId, key: number): GlobalId | undefined
}

/** For a store that serves one bundle. */
export const idsAsKeys: Keys = {
  name: (_, id) => `${id}`,
  key: (_, id) => id,
  find: (_, key) => key,
  globalKey: (_, id) => id,
  findGlobal: (_, key) => key,
}
