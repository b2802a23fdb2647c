import type { FunctionId, GlobalId } from '../bundle/ids.ts'
import type { Numbering } from '../bundle/numbering.ts'
import type { KeyedTable, Keys } from '../engine/index.ts'

/**
 * The keys of a group of bundles, by the group's ids. They are those of the member that is running, which reaches
 * only its own records and the base's. The base's keys are the same in each member.
 */
export class MemberKeys implements Keys {
  #keys!: Keys
  #numbering!: Numbering

  select(keys: Keys, numbering: Numbering): void {
    this.#keys = keys
    this.#numbering = numbering
  }

  name(table: KeyedTable, id: number): string {
    return this.#keys.name(table, this.#numbering[table].toBundle(id))
  }

  key(table: KeyedTable, id: number): number {
    return this.#keys.key(table, this.#numbering[table].toBundle(id))
  }

  find(table: KeyedTable, key: number): number | undefined {
    const id = this.#keys.find(table, key)
    return id === undefined ? undefined : this.#numbering[table].toGroup(id)
  }

  globalKey(owner: FunctionId, id: GlobalId): number | undefined {
    const { functions, globals } = this.#numbering
    return this.#keys.globalKey(functions.toBundle(owner), globals.toBundle(id))
  }

  findGlobal(owner: FunctionId, key: number): GlobalId | undefined {
    const { functions, globals } = this.#numbering
    const id = this.#keys.findGlobal(functions.toBundle(owner), key)
    return id === undefined ? undefined : globals.toGroup(id)
  }
}
