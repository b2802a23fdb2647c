/**
 * MIR that the reader accepts, but that rustc would never write: ill-typed, or with any shape of control flow.
 * TSMIRI_FUZZ_RUNS and TSMIRI_FUZZ_SEED make a longer or another search.
 */
import { createContext, runInContext } from 'node:vm'
import { expect, onTestFinished, test, vi } from 'vitest'
import { type Bundle, readBundle } from '../../src/bundle/index.ts'
import type { Body } from '../../src/bundle/mir.ts'
import { Scope } from '../../src/engine/code/scope.ts'
import { emitFunction, emitHelper } from '../../src/engine/emit/function.ts'
import { defaultRunOptions, Engine, type RunOptions } from '../../src/engine/index.ts'
import { Code } from '../../src/engine/interpret/code.ts'
import { Codecs } from '../../src/engine/lower/codecs.ts'
import { graphOf } from '../../src/engine/operations/flow.ts'
import { Draft } from '../../src/engine/optimize/draft.ts'
import { optimize } from '../../src/engine/optimize/optimizer.ts'
import { helperPrimitive } from '../../src/engine/program/helpers.ts'
import { MirFunction } from '../../src/engine/program/mir-function.ts'
import { programMode } from '../../src/engine/program/mode.ts'
import { Program } from '../../src/engine/program/program.ts'
import { Dice } from '../differential/dice.ts'
import { markedBundle, mutatedBody } from './mutations.ts'
import { original, recordCount } from './support.ts'

const seed = Number(process.env.TSMIRI_FUZZ_SEED ?? 1)
const runs = Number(process.env.TSMIRI_FUZZ_RUNS ?? 1000)
const bundle = readBundle(original, 'failing.mirb')
const context = createContext()

/** A hang never gives way to the test runner's own time limit, but it does to this one. */
function withinTime<Result>(action: () => Result): Result {
  context.action = action
  return runInContext('action()', context, { timeout: 60_000 })
}

function run(source: Bundle, name: string, options: Partial<RunOptions>): string {
  const host = { write() {}, environment: {} }
  const limited = { stepLimit: 100_000, explain: false, ...options }
  return withinTime(() => new Engine(source).run({ kind: 'test', name }, limited, host)).outcome
}

test('lowering, optimising and emitting ill-formed MIR ends, and no text of the bundle enters the code', () => {
  const dice = new Dice(seed, 'emitting')
  const mark = 'textFromTheBundle'
  const marked = markedBundle(bundle, mark)

  // All generated code passes through here on its way to being evaluated.
  const evaluated = vi.spyOn(Scope.prototype, 'factorySource')
  onTestFinished(() => evaluated.mockRestore())
  const expectNoMark = (leastCount: number): void => {
    const sources = evaluated.mock.results.map(({ value }) => value as string)
    evaluated.mockClear()
    expect(sources.length).toBeGreaterThanOrEqual(leastCount)
    expect(sources.filter((source) => source.includes(mark))).toEqual([])
  }
  expect(run(marked, 'passing::prints', { optimizeAfter: 0 })).toBe('pass')
  expectNoMark(100)

  const mutated = new Map<number, Body>()
  const mode = programMode(defaultRunOptions)
  const program = new Program({ ...marked, body: (id) => mutated.get(id) ?? marked.body(id) }, mode)
  // The program's own copies of a type are emitted only once they have run.
  const eagerCodecs = new Codecs(program, (name, origin, lower, onFault) => {
    const { scope, source } = emitHelper(new Draft(program, lower()), onFault)
    scope.instantiate(source)
    return helperPrimitive(program, name, origin, lower, onFault)
  })

  const emit = (id: number): 'emitted' | 'interpreted' | 'refused' => {
    try {
      for (const local of program.bundle.body(id).locals) {
        const type = marked.type(local.type)
        if (!type.sized) continue
        eagerCodecs.loader(type)
        eagerCodecs.storer(type)
      }
      const root = new MirFunction(program, id)
      const procedure = root.procedure()
      const code = new Code(procedure)
      for (const block of graphOf(procedure).order) code.startOf(procedure.blocks[block])
      const graph = root.source()?.graph
      if (graph === undefined) return 'interpreted'
      const heads = graph.order.filter((block) => graph.isLoopHead(block))
      for (const loopHead of [null, ...heads.slice(0, 2)]) {
        const decisions = dice.chance(0.3) ? undefined : []
        const { draft, firstSite } = optimize(program, root, { loopHead, runs: 0, decisions })
        const { scope, source } = emitFunction(draft, dice.pick(['direct', 'resumable']), 'f', firstSite)
        scope.instantiate(source)
      }
      return 'emitted'
    } catch {
      // A run makes an outcome of whatever is thrown.
      return 'refused'
    }
  }

  const ends = { emitted: 0, interpreted: 0, refused: 0 }
  for (let count = 0; count < runs / 2; ) {
    const id = dice.below(recordCount('functions'))
    if (marked.function(id).implementation.kind !== 'mir') continue
    count++
    mutated.clear()
    mutated.set(id, mutatedBody(marked.body(id), dice))
    const end = withinTime(() => emit(id))
    ends[end]++
    expectNoMark(end === 'emitted' ? 1 : 0)
  }
  expect(ends.emitted).toBeGreaterThan(runs / 5)
  expect(ends.refused).toBeGreaterThan(0)
})

test('a run of ill-formed MIR ends in an outcome, in each tier', () => {
  const dice = new Dice(seed, 'runs')
  const { name } = dice.pick(bundle.manifest.tests ?? [])
  const used: number[] = []
  const noting: Bundle['body'] = (id) => {
    used.push(id)
    return bundle.body(id)
  }
  run({ ...bundle, body: noting }, name, { optimize: false })

  const tiers = [{ optimize: false }, {}, { optimizeAfter: 1 }, { optimizeAfter: 0 }]
  const ends = Array.from({ length: runs / 25 }, (_, at) => {
    const changed = dice.pick(used)
    const body = mutatedBody(bundle.body(changed), dice)
    const source: Bundle = { ...bundle, body: (id) => (id === changed ? body : bundle.body(id)) }
    return run(source, name, tiers[at % tiers.length])
  })
  expect(new Set(ends).size).toBeGreaterThan(1)
})
