import { expect, test } from 'vitest'
import type { Bundle } from '../../src/bundle/bundle.ts'
import { Engine, type Host, type Outcome, type RunOptions } from '../../src/engine/index.ts'
import { joinOutcomes } from '../../src/engine/run/second-run.ts'
import { readBundleFile } from '../../src/runner/index.ts'
import { failingBundle } from '../support/project.ts'

const real = readBundleFile(failingBundle)
const quiet: Host = { write() {}, environment: {} }
const idOf = (name: string) => real.manifest.tests?.find((each) => each.name === name)?.function
const FREED = 'findings::use_after_free'

function run(bundle: Bundle, options: Partial<RunOptions> = {}, host = quiet) {
  return new Engine(bundle).run({ kind: 'test', name: FREED }, options, host)
}

/** Runs one test the first time, and another after that, as a fault in a shortcut might. */
function runThen(second: string) {
  let runs = 0
  const { tests } = real.manifest
  const manifest = {
    ...real.manifest,
    get tests() {
      const name = runs++ === 0 ? FREED : second
      return (tests ?? []).map((each) => ({ ...each, function: idOf(name) as number }))
    },
  }
  return run({ ...real, manifest })
}

test('a repeat that ends alike adds the history', () => {
  expect(runThen(FREED)).toMatchObject({ kind: 'use-after-free', notes: [{}, {}] })
})

test.each([
  ['findings::unaligned', 'its repeat ended as `unaligned`'],
  ['passing::adds', 'its repeat passed'],
])('a repeat that goes on as %s is a fault, which names both ends', (second, words) => {
  const { outcome, kind, message } = runThen(second)
  expect([outcome, kind]).toEqual(['internal', undefined])
  expect(message).toContain('the run ended as `use-after-free`')
  expect(message).toContain(words)
})

test('a repeat may add a path to the message, and nothing else', () => {
  const first: Outcome = { outcome: 'ub', kind: 'use-after-free', message: 'a reference dangles', frames: [] }
  const withPath = { ...first, message: `${first.message}, at \`.0\`` }
  expect(joinOutcomes(first, withPath)).toEqual(withPath)

  const others: [Outcome, Outcome][] = [
    [withPath, first],
    [withPath, { ...first, message: `${first.message}, at \`.1\`` }],
    [first, { ...first, message: `${first.message}, and is null` }],
    [first, { ...withPath, kind: 'unaligned' }],
  ]
  for (const pair of others) expect(joinOutcomes(...pair).outcome).toBe('internal')
})

test('a repeat that runs out of time leaves the first outcome, and says so', () => {
  let asked = 0
  const alone = new Engine(real)
  alone.runOnce({ kind: 'test', name: FREED }, {}, { ...quiet, isOutOfTime: () => ++asked < 0 })
  const outcome = run(real, {}, { ...quiet, isOutOfTime: () => --asked < 0 })
  expect(outcome.kind).toBe('use-after-free')
  expect(outcome.details?.at(-1)).toContain('ran out of time')
})

test('with no explanation, only the history is left out', () => {
  const firstRunOf = (explain: boolean) => {
    const code: string[] = []
    const host = { ...quiet, translated: (_: string, source: string) => code.push(source) }
    new Engine(real).runOnce({ kind: 'test', name: FREED }, { explain, optimizeAfter: 0 }, host)
    return code
  }
  const code = firstRunOf(true)
  expect(code).not.toEqual([])
  expect(firstRunOf(false)).toEqual(code)

  const [explained, bare] = [run(real), run(real, { explain: false })]
  expect([bare.kind, bare.message, bare.frames]).toEqual([
    explained.kind,
    explained.message,
    explained.frames,
  ])
  expect(bare.notes?.flatMap(({ frames }) => frames) ?? []).toEqual([])
})
