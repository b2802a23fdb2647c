/** Adds up the steps and addresses that a block uses, up to each point at which something can see them. */
import type { Draft } from './draft.ts'
import type { Step } from './ir.ts'

type Spending = Step & { kind: 'spend' }

function sum(first: Spending, second: Spending): Spending {
  return {
    kind: 'spend',
    span: second.span,
    steps: first.steps + second.steps,
    bytes: first.bytes + second.bytes,
  }
}

export function batchCosts({ blocks }: Draft): void {
  for (const block of blocks) {
    const batched: Step[] = []
    let owed: Spending | null = null
    for (const step of block.statements) {
      if (step.kind === 'spend') {
        owed = owed === null ? step : sum(owed, step)
        continue
      }
      // A poll looks at the steps, and a local in memory takes the next address.
      if (owed !== null && (step.kind === 'poll' || (owed.bytes > 0 && step.kind === 'storage-live'))) {
        batched.push(owed)
        owed = null
      }
      batched.push(step)
    }
    block.statements = owed === null ? batched : [...batched, owed]
  }
}
