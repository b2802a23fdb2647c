import { expect, test } from 'vitest'
import { stackedBorrows } from '../../src/engine/borrows/stacked/index.ts'
import { compare } from './compare.ts'
import type { Setup } from './machine.ts'
import { PlainStacked, type WildcardRule } from './plain-stacked.ts'
import { forEachProgram, type Shape, type Twins } from './programs.ts'
import { noLaxerThan } from './reference.ts'

const plainBy = (rule: WildcardRule, { size, local }: Setup) => new PlainStacked(size, local ?? false, rule)

const twins: Twins = { model: stackedBorrows, plain: (setup) => plainBy('keeps', setup) }

const shapes: [string, number, Shape][] = [
  ['short programs', 300, { size: 6, steps: 40, cells: true }],
  ['stacks that are deep enough to be packed', 5, { size: 3, steps: 900, deepening: 0.985 }],
  ['an allocation in many segments', 15, { size: 300, steps: 500, narrowing: 0.85, cells: true }],
  ['tags that are archived', 150, { size: 6, steps: 80, cells: true, narrowing: 0.5, eager: ['archives'] }],
  [
    'many short chains',
    150,
    { size: 3, steps: 90, cells: true, deepening: 0.6, eager: ['chains'], probes: 20 },
  ],
  ['a journal', 100, { size: 8, steps: 60, cells: true, narrowing: 0.4, eager: ['journals'], probes: 20 }],
  ['an allocation that rests', 200, { size: 6, steps: 50, cells: true, eager: ['rests'], probes: 20 }],
  [
    'chains and archives after a rest',
    100,
    { size: 4, steps: 60, cells: true, deepening: 0.2, eager: ['rests', 'chains', 'archives'], probes: 20 },
  ],
  [
    'slices that are partly cells',
    200,
    { size: 12, steps: 50, narrowing: 0.6, slicing: 0.4, eager: ['stripes'], probes: 30 },
  ],
  [
    'such slices, with all shortcuts',
    100,
    {
      size: 8,
      steps: 60,
      narrowing: 0.5,
      slicing: 0.3,
      eager: ['stripes', 'rests', 'chains', 'archives', 'journals'],
    },
  ],
  [
    'all shortcuts at once',
    150,
    {
      size: 4,
      steps: 90,
      cells: true,
      deepening: 0.4,
      narrowing: 0.5,
      eager: ['archives', 'chains', 'journals'],
    },
  ],
]

test.each(shapes)('agrees with the plain model on %s', (_, runs, shape) => compare(twins, shape, runs))

test.each(shapes)("with wildcards, agrees on %s, and finds all that Miri's rule does", (_, runs, shape) => {
  const plain = (setup: Setup) => noLaxerThan(plainBy('keeps', setup), plainBy('forgets', setup))
  compare({ ...twins, plain }, { ...shape, wildcards: true }, runs)
})

test('with wildcards, forbids nothing that some choice of exposed tags allows', () => {
  const plain = (setup: Setup) => noLaxerThan(plainBy('guesses', setup), plainBy('keeps', setup))
  let uses = 0
  forEachProgram({ plain }, { size: 3, steps: 40, cells: true, wildcards: true }, 300, ({ accepted }) => {
    uses += accepted.filter((step) => step.pointer === 0).length
  })
  expect(uses).toBeGreaterThan(300)
})
