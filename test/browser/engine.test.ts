/** Runs in Chromium: the engine, the reader, the report and the matchers need nothing of Node. */
import { expect, test } from 'vitest'
import { readBundle } from '../../src/bundle/index.ts'
import { Engine, type Host, type RunOptions } from '../../src/engine/index.ts'
import { nativeShadowStack } from '../../src/engine/threads/shadow-stack.ts'
import { renderReport } from '../../src/report/index.ts'
import '../../src/public/matchers.ts'

async function open(url: URL) {
  const response = await fetch(url)
  const engine = new Engine(readBundle(new Uint8Array(await response.arrayBuffer()), url.pathname))

  function run(name: string, options: Partial<RunOptions> = {}) {
    const decoder = new TextDecoder()
    const output = { stdout: '', stderr: '' }
    const host: Host = {
      environment: {},
      write(stream, bytes) {
        output[stream] += decoder.decode(bytes)
      },
    }
    return { ...engine.run({ kind: 'test', name }, options, host), ...output }
  }
  return { run, tests: engine.bundle.manifest.tests ?? [] }
}

const { run } = await open(new URL('../../fixtures/bundles/failing.mirb', import.meta.url))
const system = await open(new URL('../../fixtures/bundles/system.mirb', import.meta.url))

test('a test passes, and prints', () => {
  expect(globalThis).toHaveProperty('navigator.userAgent', expect.stringContaining('Chrome'))
  const printed = run('passing::prints')
  expect(printed).toRunClean()
  expect(printed.stderr).toBe('to stderr\n')
})

test('findings are the same as under Node', () => {
  expect(run('findings::aliasing')).toHaveUndefinedBehavior('aliasing')
  expect(run('findings::data_race')).toHaveUndefinedBehavior('data-race')
  expect(run('findings::leak')).toLeak({ bytes: 112 })
  expect(run('findings::panic')).toPanic('there is a value')
  expect(renderReport({ outcome: run('findings::use_after_free') })).toContain('unsafe { *pointer }')
})

test.for(['files', 'pipes', 'polling', 'sockets'])('the emulated %s need nothing of the host', (module) => {
  const passing = system.tests.filter(
    ({ name, annotations }) =>
      name.startsWith(`${module}::`) && !annotations.some((annotation) => annotation.name === 'expect'),
  )
  expect(passing).not.toEqual([])
  for (const { name } of passing) expect(system.run(name, { memoryFileSystem: true }), name).toRunClean()
})

test("a recursion too deep for the browser's stack is a limit, and the engine lives on", () => {
  expect(run('passing::recurses_deeply').outcome).toBe('limit')
  const depthReached = nativeShadowStack.depth
  expect(depthReached).toBeGreaterThan(2000)
  expect(run('passing::adds')).toRunClean()
})
