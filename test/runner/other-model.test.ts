import { afterEach, beforeEach, expect, test, vi } from 'vitest'
import type { Outcome } from '../../src/engine/index.ts'
import { OtherModel } from '../../src/runner/other-model.ts'
import type { Submission } from '../../src/runner/pool.ts'
import type { Job, JobResult } from '../../src/runner/protocol.ts'

const outcome: Outcome = { outcome: 'ub', kind: 'aliasing', message: '', frames: [], seed: 7 }
const result = { outcome, output: [], diagnostics: [], durationMs: 0 }
const passed: JobResult = {
  outcome: { outcome: 'pass', message: '', frames: [] },
  durationMs: 0,
  droppedBytes: 0,
}

beforeEach(() => void vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] }))
afterEach(() => void vi.useRealTimers())

/** With a pool whose jobs start and end when the test says. */
function otherModel(signal?: AbortSignal) {
  const asked: (Submission & { job: Job; end(result: JobResult): void })[] = []
  const run = (job: Job, submission: Submission) =>
    new Promise<JobResult>((end, reject) => {
      submission.signal?.addEventListener('abort', () => reject(submission.signal?.reason))
      asked.push({ ...submission, job, end })
    })
  return { asked, other: new OtherModel({ run }, { options: {} } as Job, signal) }
}

test.each([
  [100, 0],
  [10_000, 1],
])('after a run of %d ms, %d is started beside its repeats', async (runMs, early) => {
  const { asked, other } = otherModel()
  other.found(outcome, runMs)
  expect(asked).toHaveLength(early)
  const added = other.addTo(result)
  expect(asked.map(({ job }) => job.options)).toMatchObject([{ aliasing: 'tree', seed: 7 }])
  asked[0].end(passed)
  expect((await added).otherModel).toEqual({ model: 'tree', accepts: true })
})

test('it has only the time that the repeats have left', async () => {
  const { asked, other } = otherModel()
  other.found(outcome, 10_000)
  vi.advanceTimersByTime(20_000)
  asked[0].onStart?.()
  const added = other.addTo(result)
  vi.advanceTimersByTime(10_999)
  expect(asked[0].signal?.aborted).toBe(false)
  vi.advanceTimersByTime(1)
  expect(await added).toEqual(result)
})

test('it ends when it is not needed, and rejects when the run is stopped', async () => {
  const unneeded = otherModel()
  unneeded.other.found(outcome, 10_000)
  unneeded.other.stop()
  expect(unneeded.asked[0].signal?.aborted).toBe(true)

  const controller = new AbortController()
  const added = otherModel(controller.signal).other.addTo(result)
  controller.abort(new Error('stopped'))
  await expect(added).rejects.toThrow('stopped')
})
