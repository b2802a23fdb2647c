/** Child processes: what a program gets from them, and that none is left behind. */
import { spawnSync } from 'node:child_process'
import { existsSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, describe, expect, test, vi } from 'vitest'
import { listTests, outputText, Runner } from '../../src/runner/index.ts'
import { NodeSystem } from '../../src/runner/node-system.ts'
import { ReadRecorder } from '../../src/runner/read-recorder.ts'
import { temporaryFolder } from './support.ts'

const bundlePath = join(import.meta.dirname, '../../fixtures/bundles/system.mirb')
const runner = new Runner({ jobs: 1 })
afterAll(() => runner.close())

const PATIENCE = { timeout: 30_000 }

function start(name: string, { timeoutMs = 60_000, on = runner } = {}) {
  const folder = temporaryFolder()
  const run = on.run(
    { bundlePath, entry: { kind: 'test', name }, settings: { isolation: false }, timeoutMs },
    { cwd: folder, environment: { PATH: process.env.PATH ?? '', TMPDIR: folder } },
  )
  return {
    run,
    read: (file: string) => (existsSync(join(folder, file)) ? readFileSync(join(folder, file), 'utf8') : ''),
  }
}

/** One that has been killed stays listed until some process reaps it. */
function isRunning(id: string): boolean {
  return /^[^Z]/.test(spawnSync('ps', ['-o', 'stat=', '-p', id], { encoding: 'utf8' }).stdout.trim())
}

async function expectEnded(text: string): Promise<void> {
  const ids = text.trim().split(' ')
  expect(ids).toHaveLength(2)
  await vi.waitFor(() => expect(ids.filter(isRunning)).toEqual([]), PATIENCE)
}

describe.skipIf(process.platform === 'win32')('with isolation off', () => {
  test.each(
    listTests(bundlePath).flatMap(({ name }) => (name.startsWith('processes::passing::') ? name : [])),
  )('%s', async (name) => {
    expect((await start(name).run).outcome).toMatchObject({ outcome: 'pass' })
  })

  test("a child's inherited output is captured, in its place", async () => {
    const run = await start('processes::watched::prints_around_a_child').run
    expect([outputText(run, 'stdout'), outputText(run, 'stderr')]).toEqual([
      'before\nchild\nafter\n',
      'complaint\n',
    ])
  })

  test('the run that explains a finding does not start the child again', async () => {
    const { run, read } = start('processes::watched::uses_freed_memory_after_a_child')
    const { outcome } = await run
    expect(outcome.kind).toBe('use-after-free')
    expect(outcome.notes?.map(({ message }) => message)).toContain('it was freed here')
    expect(read('log')).toBe('started\n')
  })

  test.each([
    ['abandons_a_child', 'pass', 60_000],
    ['deadlocks_beside_a_child', 'deadlock', 60_000],
    ['waits_for_ever', 'limit', 10_000],
  ])('a test that %s ends as `%s`, and so do the child and its own', async (name, outcome, timeoutMs) => {
    const { run, read } = start(`processes::watched::${name}`, { timeoutMs })
    expect((await run).outcome).toMatchObject({ outcome })
    await expectEnded(read('ids'))
  })

  test('children end with a worker that is ended', async () => {
    const doomed = new Runner({ jobs: 1 })
    const { run, read } = start('processes::watched::waits_for_ever', { on: doomed })
    run.catch(() => {})
    await vi.waitFor(() => expect(read('ids')).toMatch(/\n$/), PATIENCE)
    expect(read('ids').trim().split(' ').map(isRunning)).toEqual([true, true])
    await doomed.close()
    await expectEnded(read('ids'))
  })

  test('a run that so much as looks for a program cannot be cached', () => {
    const recorder = new ReadRecorder(new NodeSystem({ directory: '/', isAttached: false }), {})
    expect(recorder.finish()).toEqual([])
    recorder.system.processes.findProgram('sh', ['/bin'], '/')
    expect(recorder.finish()).toBeUndefined()
  })

  test('a child that needs `fork` is unsupported', async () => {
    expect((await start('processes::watched::needs_a_fork').run).outcome).toMatchObject({
      outcome: 'unsupported',
      message: expect.stringContaining('starts a process with `fork`'),
    })
  })
})
