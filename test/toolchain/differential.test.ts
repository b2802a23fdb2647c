/**
 * Generated programs must behave alike with and without the optimiser, and sound ones as they do natively.
 * TSMIRI_FUZZ_SEED and TSMIRI_FUZZ_BATCHES make another or a longer search.
 */
import { beforeAll, describe, expect, test } from 'vitest'
import type { RunOptions } from '../../src/engine/index.ts'
import { Batch, type Observation, portableOutputs } from '../differential/batch.ts'
import { Dice } from '../differential/dice.ts'
import { safeProgram } from '../differential/safe-programs.ts'
import { unsafeProgram } from '../differential/unsafe-programs.ts'

const firstSeed = Number(process.env.TSMIRI_FUZZ_SEED ?? 1)
const seeds = Array.from({ length: Number(process.env.TSMIRI_FUZZ_BATCHES ?? 1) }, (_, n) => firstSeed + n)

const UNSAFE_PROGRAMS = 120
const SAFE_PROGRAMS = 16

/** The first inlines everything. The second changes tier in the middle of a run. The last stays in the first tier. */
const thresholds = [0, 2, 2 ** 30]

/** Tags are numbered as they are made, and the optimiser makes fewer. */
const comparable = ({ details: _, ...rest }: Observation) => rest

describe.each(seeds)('the programs of seed %i', (seed) => {
  const dice = new Dice(seed, 'programs')
  const unsafe = Array.from({ length: UNSAFE_PROGRAMS }, () => unsafeProgram(dice))
  const bodies = [...unsafe, ...Array.from({ length: SAFE_PROGRAMS }, () => safeProgram(dice))]
  let batch: Batch
  beforeAll(async () => {
    batch = await Batch.build(bodies)
  })

  const runPlainly = (number: number, options: Partial<RunOptions>) =>
    batch.run({ args: [`${number}`], seed: number, ...options, optimize: false })

  /** Gives the outcome's name. */
  function compareTiers(number: number, options: Partial<RunOptions>): string {
    const plain = runPlainly(number, options)
    const context = `program ${number}:\n${bodies[number]}\n`
    expect.soft(['pass', 'ub', 'leak'], `${plain.message}, in ${context}`).toContain(plain.outcome)
    for (const optimizeAfter of thresholds) {
      const optimized = batch.run({ args: [`${number}`], seed: number, ...options, optimizeAfter })
      expect
        .soft(comparable(optimized), `optimised after ${optimizeAfter}, ${context}`)
        .toEqual(comparable(plain))
    }
    return plain.outcome
  }

  test.each(['stacked', 'tree'] as const)('the optimiser changes nothing under %s borrows', (aliasing) => {
    const outcomes = unsafe.map((_, number) => compareTiers(number, { aliasing }))
    for (const verdict of ['pass', 'ub']) {
      const share = outcomes.filter((outcome) => outcome === verdict).length / outcomes.length
      expect(share, `the share of \`${verdict}\``).toBeGreaterThan(0.15)
    }
  })

  test('the optimiser changes no schedule', () => {
    for (let number = 0; number < UNSAFE_PROGRAMS; number += 10)
      compareTiers(number, { args: ['threads', `${number}`], preemptionRate: 0.1 })
  })

  test('safe programs pass in each tier', () => {
    for (let number = UNSAFE_PROGRAMS; number < bodies.length; number++)
      expect.soft(compareTiers(number, {}), bodies[number]).toBe('pass')
  })

  test('programs that pass print what they do natively', async () => {
    const passing = bodies
      .map((body, number) => ({ body, number, ...runPlainly(number, { explain: false }) }))
      .filter(({ outcome }) => outcome === 'pass')
    const native = await batch.nativeOutputs(passing.map(({ number }) => number))
    expect(native.length).toBeGreaterThan(SAFE_PROGRAMS)
    passing.forEach(({ body, output }, index) => {
      expect.soft(portableOutputs(output), body).toEqual([native[index]])
    })
  })
})
