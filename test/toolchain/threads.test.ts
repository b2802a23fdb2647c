import { join } from 'node:path'
import { afterAll, expect, test } from 'vitest'
import { buildCrate, buildFile } from '../../src/cargo/index.ts'
import type { Frame } from '../../src/engine/index.ts'
import { listTests, planTest, Runner } from '../../src/runner/index.ts'

const repository = join(import.meta.dirname, '../..')
const runner = new Runner()
afterAll(() => runner.close())

async function testsFor(target: string) {
  const path = join(repository, 'fixtures/threads/Cargo.toml')
  const [{ bundlePath }] = await buildCrate({ path, target, cargoArgs: ['--lib'] })
  return listTests(bundlePath)
}

async function outcomeOf(name: string) {
  const tests = await testsFor('x86_64-unknown-linux-gnu')
  const [result] = await Promise.all(
    tests.filter((each) => each.name === name).map((each) => runner.runTest(planTest(each, {}))),
  )
  return result.run?.outcome
}

const userLines = (frames: Frame[] = []) =>
  frames.filter(({ origin }) => origin === 'user').map(({ source }) => source?.trim())

test('a race report shows both accesses, each on its thread', async () => {
  const outcome = await outcomeOf('races::a_write_and_a_read')
  expect(outcome?.message).toMatch(/^read of 4 bytes from the static `.*TOTAL` races with a write/)
  expect([outcome?.thread, userLines(outcome?.frames)[0]]).toEqual(['unnamed-3', 'unsafe { *self.0.get() }'])
  expect(outcome?.notes?.map(({ thread, frames }) => [thread, userLines(frames)[0]])).toEqual([
    ['unnamed-2', 'unsafe { *self.0.get() = value }'],
  ])
})

test('a deadlock report shows what each thread waits for, and where', async () => {
  const outcome = await outcomeOf('locks::locks_taken_in_opposite_orders')
  const threads = [outcome, ...(outcome?.notes ?? [])].map((each) => [
    each?.message.match(/::(\w+)`$/)?.[1],
    userLines(each?.frames)[0],
  ])
  expect(threads).toEqual([
    ['lock', 'let _second = second.lock();'],
    ['join', '(first.join().unwrap(), second.join().unwrap())'],
    ['lock', 'let _second = second.lock();'],
  ])
})

test('the priority scheduler finds a rare order, and its seed repeats it', async () => {
  const { bundlePath } = await buildFile(join(repository, 'bench/programs/schedules/late_worker.rs'), {
    rustcFlags: ['--edition=2021'],
  })
  const run = (settings: object) => runner.run({ bundlePath, settings: { scheduler: 'pct', ...settings } })
  const { outcome } = await run({ seeds: { from: 0, to: 40 } })
  expect(outcome.outcome).toBe('panic')
  expect((await run({ seed: outcome.seed })).outcome.outcome).toBe('panic')
})

// The litmus tests are slow, and use nothing of the target's.
test.each(['aarch64-apple-darwin', 'x86_64-pc-windows-msvc', 'mips64-unknown-linux-gnuabi64'])(
  'the thread fixtures pass on %s',
  async (target) => {
    const tests = (await testsFor(target)).filter(({ name }) => !name.startsWith('litmus::'))
    const results = await Promise.all(tests.map((each) => runner.runTest(planTest(each, {}))))
    expect(results.filter(({ status }) => status !== 'passed').map(({ name }) => name)).toEqual([])
    expect(results.length).toBeGreaterThan(40)
  },
)
