import { expect, test } from 'vitest'
import { treeBorrows } from '../../src/engine/borrows/tree/index.ts'
import { PlainTree } from './plain-tree.ts'
import { compare, type Twins } from './programs.ts'

const twins: Twins = { model: treeBorrows, plain: ({ size }) => new PlainTree(size, true) }

test('agrees with the plain model on short programs', () => {
  expect(compare(twins, { size: 6, steps: 40, cells: true }, 300)).toBe(0)
})

test('agrees when interior mutability is not tracked by byte', () => {
  const imprecise: Twins = {
    model: treeBorrows,
    plain: ({ size }) => new PlainTree(size, false),
    options: { preciseInteriorMutability: false },
  }
  expect(compare(imprecise, { size: 6, steps: 40, cells: true }, 50)).toBe(0)
})

test('agrees on trees that are deep enough to be shortened', () => {
  expect(compare(twins, { size: 2, steps: 600, deepening: 0.95 }, 15)).toBe(0)
})

test('agrees on an allocation in many segments', () => {
  expect(compare(twins, { size: 160, steps: 300, narrowing: 0.85, cells: true }, 10)).toBe(0)
})

test('agrees on programs with wildcards', () => {
  expect(compare(twins, { size: 4, steps: 40, cells: true, wildcards: true, archives: true }, 300)).toBe(0)
})

test('agrees when tags are archived', () => {
  expect(compare(twins, { size: 6, steps: 80, cells: true, narrowing: 0.5, archives: true }, 150)).toBe(0)
})
