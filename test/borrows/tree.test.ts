import { test } from 'vitest'
import { treeBorrows } from '../../src/engine/borrows/tree/index.ts'
import { compare } from './compare.ts'
import type { Setup } from './machine.ts'
import { PlainTree } from './plain-tree.ts'
import type { Shape, Twins } from './programs.ts'
import { noLaxerThan } from './reference.ts'

const twins: Twins = { model: treeBorrows, plain: ({ size }) => new PlainTree(size, true) }

const short: Shape = { size: 6, steps: 40, cells: true }
const chained: Shape = { size: 4, steps: 70, cells: true, deepening: 0.4, eager: ['chains'], probes: 20 }

const rested: Shape = { ...short, steps: 50, eager: ['rests'], probes: 20 }
const sliced: Shape = { size: 12, steps: 50, narrowing: 0.6, slicing: 0.4, eager: ['stripes'], probes: 30 }

const shapes: [string, number, Shape][] = [
  ['short programs', 300, short],
  ['trees that are deep enough to be shortened', 10, { size: 2, steps: 600, deepening: 0.95, cells: true }],
  ['many short chains', 200, chained],
  ['an allocation in many segments', 10, { size: 160, steps: 300, narrowing: 0.85, cells: true }],
  ['tags that are archived', 150, { ...short, steps: 80, narrowing: 0.5, eager: ['archives'] }],
  ['a journal', 100, { ...short, steps: 60, narrowing: 0.4, eager: ['journals'], probes: 20 }],
  ['an allocation that rests', 200, rested],
  ['chains after a rest', 100, { ...rested, deepening: 0.2, eager: ['rests', 'chains'] }],
  ['slices that are partly cells', 200, sliced],
  [
    'such slices, with all shortcuts',
    100,
    { ...sliced, size: 8, cells: true, eager: ['stripes', 'rests', 'chains', 'archives', 'journals'] },
  ],
]

test.each(shapes)('agrees with the plain model on %s', (_, runs, shape) => compare(twins, shape, runs))

test('agrees when interior mutability is not tracked by byte', () => {
  const imprecise: Twins = {
    model: treeBorrows,
    plain: ({ size }) => new PlainTree(size, false),
    options: { preciseInteriorMutability: false },
  }
  compare(imprecise, short, 50)
})

const withWildcards: [string, number, Shape][] = [
  ['short programs', 300, { ...short, size: 4, eager: ['archives'] }],
  ['chains', 200, { ...chained, wildcardsFrom: 25 }],
  ['an allocation that has rested', 100, { ...rested, size: 4, wildcardsFrom: 25 }],
  ['slices that are partly cells', 100, { ...sliced, size: 8, wildcardsFrom: 25 }],
  [
    'chains that are archived',
    100,
    { ...chained, narrowing: 0.6, eager: ['archives', 'chains'], wildcardsFrom: 35 },
  ],
]

test.each(withWildcards)(
  "with wildcards, agrees on %s, and finds all that Miri's rule does",
  (_, runs, shape) => {
    const plain = ({ size }: Setup) =>
      noLaxerThan(new PlainTree(size, true), new PlainTree(size, true, 'node'))
    compare({ ...twins, plain }, { ...shape, wildcards: true }, runs)
  },
)
