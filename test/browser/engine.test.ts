/** Runs in Chromium: the engine, the reader, the report and the matchers need nothing of Node. */
import { expect, test } from 'vitest'
import { readBundle } from '../../src/bundle/index.ts'
import { Engine, type Host } from '../../src/engine/index.ts'
import { renderReport } from '../../src/report/index.ts'
import '../../src/public/matchers.ts'

const response = await fetch(new URL('../../fixtures/bundles/failing.mirb', import.meta.url))
const engine = new Engine(readBundle(new Uint8Array(await response.arrayBuffer()), 'failing.mirb'))

function run(name: string) {
  const decoder = new TextDecoder()
  const output = { stdout: '', stderr: '' }
  const host: Host = {
    environment: {},
    write(stream, bytes) {
      output[stream] += decoder.decode(bytes)
    },
  }
  return { ...engine.run({ kind: 'test', name }, {}, host), ...output }
}

test('a test passes, and prints', () => {
  expect(navigator.userAgent).toContain('Chrome')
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

test("a recursion too deep for the browser's stack is a limit, and the engine lives on", () => {
  expect(run('passing::recurses_deeply').outcome).toBe('limit')
  expect(run('passing::adds')).toRunClean()
})
