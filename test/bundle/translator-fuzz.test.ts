/**
 * MIR that the reader accepts, but that rustc would never write: ill-typed, or with any shape of control flow.
 * TSMIRI_FUZZ_RUNS and TSMIRI_FUZZ_SEED make a longer or another search.
 */
import { createContext, runInContext } from 'node:vm'
import { expect, test } from 'vitest'
import { type Bundle, readBundle } from '../../src/bundle/index.ts'
import type { Body } from '../../src/bundle/mir.ts'
import { translationMode } from '../../src/engine/compile/mode.ts'
import { writeFunction } from '../../src/engine/compile/translate.ts'
import { type CodeStore, defaultRunOptions, Engine, idsAsKeys } from '../../src/engine/index.ts'
import { Optimizer } from '../../src/engine/optimize/optimizer.ts'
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

test('translating ill-formed MIR ends, and no text of the bundle enters the code', () => {
  const dice = new Dice(seed, 'translation')
  const mark = 'textFromTheBundle'
  const marked = markedBundle(bundle, mark)
  const mutated = new Map<number, Body>()
  const sources: string[] = []
  // The store sees the helpers that are generated for types.
  const store: CodeStore = {
    find: () => undefined,
    add: (_name, source) => sources.push(source),
  }
  const mode = translationMode({ ...defaultRunOptions, optimizeAfter: 0 })
  const program = new Program({ ...marked, body: (id) => mutated.get(id) ?? marked.body(id) }, mode, store)

  const translate = (id: number): 'translated' | 'refused' => {
    const info = marked.function(id)
    try {
      const optimized = dice.chance(0.3) ? new Optimizer(program).optimize(info)?.body : null
      const body = optimized ?? program.bundle.body(id)
      const { scope, source, cleanup } = writeFunction(
        program,
        info,
        body,
        dice.pick(['direct', 'resumable']),
      )
      sources.push(scope.factorySource(source))
      scope.instantiate(source)
      cleanup?.direct()
      return 'translated'
    } catch {
      // A run makes an outcome of whatever is thrown.
      return 'refused'
    }
  }
  program.onTranslated = (_name, source) => sources.push(source)

  const ends = { translated: 0, refused: 0 }
  while (ends.translated + ends.refused < runs / 2) {
    const id = dice.below(recordCount('functions'))
    if (marked.function(id).implementation.kind !== 'mir') continue
    mutated.clear()
    mutated.set(id, mutatedBody(marked.body(id), dice))
    ends[withinTime(() => translate(id))]++
    expect(sources.splice(0).filter((source) => source.includes(mark))).toEqual([])
  }
  expect(ends.translated).toBeGreaterThan(runs / 5)
  expect(ends.refused).toBeGreaterThan(0)
})

test('a run of ill-formed MIR ends in an outcome', () => {
  const dice = new Dice(seed, 'runs')
  const { name } = dice.pick(bundle.manifest.tests ?? [])
  // The first run fills this, so that each later one translates only the function that has changed.
  const kept = new Map<string, { source: string; notes: string }>()
  const run = (source: Bundle, changed?: number): string => {
    const store: CodeStore = {
      find: (key) => (key.endsWith(` ${changed}`) ? undefined : kept.get(key)),
      add(key, code, notes) {
        if (changed === undefined) kept.set(key, { source: code, notes })
      },
    }
    const options = { stepLimit: 100_000, explain: false }
    const host = { write() {}, environment: {} }
    return withinTime(() =>
      new Engine(source, { keys: idsAsKeys, forMode: () => store }).run(
        { kind: 'test', name },
        options,
        host,
      ),
    ).outcome
  }
  run(bundle)
  const used = [...kept.keys()].flatMap((key) => key.match(/^direct (\d+)$/)?.[1] ?? []).map(Number)

  const ends = Array.from({ length: runs / 25 }, () => {
    const changed = dice.pick(used)
    const body = mutatedBody(bundle.body(changed), dice)
    return run({ ...bundle, body: (id) => (id === changed ? body : bundle.body(id)) }, changed)
  })
  expect(new Set(ends).size).toBeGreaterThan(1)
})
