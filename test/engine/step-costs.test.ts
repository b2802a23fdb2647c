import { expect, test } from 'vitest'
import type { Body, Bundle } from '../../src/bundle/index.ts'
import { StepCosts } from '../../src/engine/lower/step-costs.ts'

const bundle = { function: () => ({ implementation: { kind: 'assembly' } }) } as unknown as Bundle
const goto = (target: number) => ({ kind: 'goto', target })
const either = (first: number, otherwise: number) => ({ kind: 'switch', targets: [first], otherwise })
const assembly = (target: number) => ({ kind: 'call', callee: { kind: 'direct', function: 0 }, target })

function costsOf(...terminators: object[]): StepCosts {
  const body = { blocks: terminators.map((terminator) => ({ terminator })) } as unknown as Body
  return new StepCosts(bundle, body, 'normal')
}

test('a short way through assembly does not lower the price of the others', () => {
  const costs = costsOf(either(1, 2), assembly(5), goto(3), goto(4), goto(5), either(0, 6), {
    kind: 'return',
  })
  expect([costs.entry, costs.edge(5, 0)]).toEqual([6, 5])
})

test('a loop that must pass through assembly pays for each turn', () => {
  expect(costsOf(assembly(1), either(0, 2), { kind: 'return' }).edge(1, 0)).toBe(2)
})
