import { join } from 'node:path'
import { expect, test } from 'vitest'
import { type Choices, SeededChoices, type SharedEvent, type Subject } from '../../src/engine/choices.ts'
import { Engine, type RunOptions } from '../../src/engine/index.ts'
import { readBundleFile } from '../../src/runner/index.ts'

type Answer = [question: string, answer: number | boolean]

const engines = new Map<string, Engine>()

function run(crate: string, name: string, options: Partial<RunOptions>, choices: Choices) {
  const path = join(import.meta.dirname, `../../fixtures/bundles/${crate}.mirb`)
  const engine = engines.get(crate) ?? new Engine(readBundleFile(path))
  engines.set(crate, engine)
  let output = ''
  const write = (_: string, bytes: Uint8Array) => {
    output += Buffer.from(bytes).toString()
  }
  const { outcome } = engine.runOnce({ kind: 'test', name }, options, { write, environment: {} }, choices)
  return { outcome, output }
}

/** Asks `answer`, and keeps each question with what it said. */
function recording(
  answers: Answer[],
  answer: (method: 'among' | 'whether', subject: Subject, bound: number) => unknown,
) {
  const ask = (method: 'among' | 'whether') => (subject: Subject, bound: number) => {
    const given = answer(method, subject, bound) as never
    answers.push([`${subject} ${bound}`, given])
    return given
  }
  return { among: ask('among'), whether: ask('whether') }
}

test.each([
  ['threads', 'litmus::a_relaxed_flag_can_overtake_its_message', 'random', ['schedule', 'store', 'address']],
  ['threads', 'locks::a_channel_hands_over_its_values', 'pct', ['schedule', 'spurious-failure']],
  ['numerics', 'floats::what_rust_leaves_open_varies', 'random', ['float']],
  ['system', 'host::prints_a_random_number', 'random', ['system']],
] as const)('a list of answers replays %s %s, whatever the seed', (crate, name, scheduler, subjects) => {
  const seeded = new SeededChoices(3)
  const [first, second]: Answer[][] = [[], []]
  const drawn = recording(first, (method, subject, bound) => seeded[method](subject, bound))
  const listed = recording(second, () => first[second.length]?.[1])

  const original = run(crate, name, { scheduler, seed: 3 }, drawn)
  expect(original.outcome).toBe('pass')
  expect(first.map(([question]) => question.split(' ')[0])).toEqual(expect.arrayContaining([...subjects]))
  expect(run(crate, name, { scheduler, seed: 4 }, listed)).toEqual(original)
  expect(second).toEqual(first)
})

test('an event names its thread, its access and its object', () => {
  const events: SharedEvent[] = []
  const choices = Object.assign(new SeededChoices(0), { notice: (event: SharedEvent) => events.push(event) })
  run('threads', 'pthread::a_condition_variable_hands_over_a_value', {}, choices)

  const mutex = events.find(({ access }) => access === 'acquire')?.object
  const users = events.filter(({ object }) => object === mutex)
  expect(new Set(users.map(({ thread }) => thread)).size).toBe(2)
  expect(new Set(users.map(({ access }) => access))).toEqual(new Set(['acquire', 'release']))
  const update = events.find(({ access }) => access === 'update')
  expect(update).toMatchObject({ object: { kind: expect.any(String) }, address: expect.any(Number) })
})
