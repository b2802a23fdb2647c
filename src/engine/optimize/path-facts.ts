/** Walks a draft with facts about tags that hold on the path so far. At a join, those hold that do on each way in. */
import type { Operation } from '../operations/operation.ts'
import type { Register } from '../operations/procedure.ts'
import type { Draft } from './draft.ts'

/** A longer list would make a long block take quadratic time. */
const MOST_FACTS = 12
const NONE: readonly Register[] = []

/** The lists never change, so that the ways out of a branch can share them. */
export class PathFacts {
  /** The tags of which the pass knows something that any turn of a loop may undo. */
  passing = NONE
  /** The tags whose protectors have not ended, each followed by its protector. */
  private guards = NONE

  add(tag: Register): void {
    if (!this.passing.includes(tag)) this.passing = [tag, ...this.passing.slice(0, MOST_FACTS)]
  }

  keep(holds: (tag: Register) => boolean): void {
    if (!this.passing.every(holds)) this.passing = this.passing.filter(holds)
  }

  forget(): void {
    this.passing = NONE
  }

  isProtected(tag: Register): boolean {
    return this.guards.includes(tag)
  }

  protect([tag, protector]: readonly Register[]): void {
    this.guards = [...this.guards, tag, protector]
  }

  release(protector: Register): void {
    const at = this.guards.indexOf(protector)
    if (at > 0) this.guards = this.guards.toSpliced(at - 1, 2)
  }

  /** As `Draft.rewrite`. Only a protector whose ends are all in sight may be given to `protect`. */
  rewrite(draft: Draft, keeps: (operation: Operation, next: Operation) => boolean): void {
    const { graph } = draft
    const atEnd = new Array<[readonly Register[], readonly Register[]] | undefined>(graph.rank.length)
    for (const block of draft.blocks) {
      const sources = graph.predecessors[block.index]
      ;[this.passing, this.guards] = (sources.length > 0 && atEnd[sources[0]]) || [NONE, NONE]
      for (let way = 1; way < sources.length; way++) {
        // A protector cannot end within a loop that its call is around.
        const [passing, guards] = atEnd[sources[way]] ?? [NONE, this.guards]
        this.keep((tag) => passing.includes(tag))
        if (guards !== this.guards) this.guards = this.guards.filter((register) => guards.includes(register))
      }
      draft.rewriteBlock(block, keeps)
      atEnd[block.index] = [this.passing, this.guards]
    }
  }
}
