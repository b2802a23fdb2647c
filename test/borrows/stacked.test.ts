import { expect, test } from 'vitest'
import { stackedBorrows } from '../../src/engine/borrows/stacked/index.ts'
import { PlainStacked } from './plain-stacked.ts'
import { compare, type Twins } from './programs.ts'

const twins: Twins = {
  model: stackedBorrows,
  plain: ({ size, local }) => new PlainStacked(size, local ?? false),
}

test('agrees with the plain model on short programs', () => {
  expect(compare(twins, { size: 6, steps: 40, cells: true }, 300)).toBe(0)
})

test('agrees on stacks that are deep enough to be packed', () => {
  expect(compare(twins, { size: 3, steps: 900, deepening: 0.985 }, 12)).toBe(0)
})

test('agrees on an allocation in many segments', () => {
  expect(compare(twins, { size: 300, steps: 500, narrowing: 0.85, cells: true }, 15)).toBe(0)
})

// The bound on an unknown bottom counts the newest shared tag of any bytes, so it can be a little higher.
test('with wildcards, allows all that the plain model does and almost nothing else', () => {
  expect(compare(twins, { size: 4, steps: 40, cells: true, wildcards: true }, 300)).toBeLessThan(0.02)
})

test('agrees when tags are archived', () => {
  expect(compare(twins, { size: 6, steps: 80, cells: true, narrowing: 0.5, archives: true }, 150)).toBe(0)
})

test('agrees exactly on wildcards where all tags are for the same bytes', () => {
  expect(compare(twins, { size: 1, steps: 40, wildcards: true }, 150)).toBe(0)
})
