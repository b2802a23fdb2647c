/**
 * Adds up the steps and addresses that code uses, and pays for them later, at once.
 *
 * Invariant: they are paid before anything can see them. Steps are seen by a poll, by a call and after the end.
 * Addresses are seen there too, and by the next local that begins.
 */
import { type Cost, NO_REGISTERS, type Operation, operation } from '../operations/operation.ts'
import type { Block } from '../operations/procedure.ts'
import type { Draft } from './draft.ts'

const NOTHING: Cost = { steps: 0, bytes: 0 }

function payment(steps: number, bytes: number): Operation[] {
  return steps + bytes > 0 ? [operation('spend', NO_REGISTERS, NO_REGISTERS, { steps, bytes })] : []
}

export function deferCosts(draft: Draft): void {
  const { graph, procedure } = draft
  const owedAtEnd: Cost[] = graph.rank.map(() => NOTHING)
  for (const block of draft.blocks) {
    const sources = graph.predecessors[block.index]
    let owed = sources.length === 0 || graph.isLoopHead(block.index) ? NOTHING : owedAtEnd[sources[0]]
    // What all the ways into a join owe is carried on. Each pays the rest before its jump.
    for (let way = 1; way < sources.length; way++) {
      const { steps, bytes } = owedAtEnd[sources[way]]
      owed = { steps: Math.min(owed.steps, steps), bytes: Math.min(owed.bytes, bytes) }
    }
    for (const source of sources) {
      const { steps, bytes } = owedAtEnd[source]
      if (steps > owed.steps || bytes > owed.bytes)
        procedure.blocks[source].operations.splice(-1, 0, ...payment(steps - owed.steps, bytes - owed.bytes))
    }
    owedAtEnd[block.index] = deferWithin(draft, block, owed)
  }
}

function deferWithin({ graph }: Draft, block: Block, owed: Cost): Cost {
  let { steps, bytes } = owed
  const kept: Operation[] = []
  for (let position = 0; position < block.operations.length; position++) {
    const each = block.operations[position]
    if (each.kind === 'spend') {
      steps += each.detail.steps
      bytes += each.detail.bytes
      continue
    }
    const seesAll =
      each.kind === 'call' ||
      each.kind === 'return' ||
      each.kind === 'resume' ||
      each.kind === 'depart' ||
      (each.kind === 'apply' && each.detail.effect === 'shows-stack') ||
      (each.kind === 'jump' && graph.isBackEdge(block.index, each.targets[0].index))
    if (each.kind === 'poll') each.detail += steps
    if (seesAll || each.kind === 'poll' || each.kind === 'begin-local') {
      kept.push(...payment(seesAll ? steps : 0, bytes))
      bytes = 0
      if (each.kind !== 'begin-local') steps = 0
    }
    kept.push(each)
  }
  block.operations = kept
  return { steps, bytes }
}
