import { stripVTControlCharacters } from 'node:util'
import { execa } from 'execa'
import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import type { Frame, Outcome } from '../../src/engine/outcome.ts'
import { renderDiagnostic, renderReport, renderSnapshot, shellCommand } from '../../src/report/index.ts'

/** A frame whose span is the first `marked` in `source`. */
function frameAt(source: string, marked: string, rest: Partial<Frame> = {}): Frame {
  const column = [...source.slice(0, source.indexOf(marked))].length + 1
  const line = rest.line ?? 7
  const span = { line, column, endLine: line, endColumn: column + [...marked].length }
  return {
    function: 'ring::pop',
    crate: 'ring',
    file: 'src/lib.rs',
    origin: 'user',
    source,
    ...span,
    ...rest,
  }
}

const inStd = (name: string): Frame =>
  frameAt('intrinsics::read(src)', 'read', {
    function: name,
    crate: 'core',
    file: 'library/core/src/ptr.rs',
    origin: 'std',
    line: 1700,
  })

const read = frameAt('    unsafe { first.read() }', 'first.read()', { line: 41 })
const caller = frameAt('    ring.pop();', 'ring.pop()', { function: 'ring::tests::pops', line: 108 })
const useAfterFree: Outcome = {
  outcome: 'ub',
  kind: 'use-after-free',
  message: 'read of 4 bytes from a heap allocation that was already freed',
  frames: [inStd('core::ptr::read'), inStd('<*mut u32>::read'), read, caller, inStd('std::rt::lang_start')],
  notes: [
    {
      message: 'it was freed here',
      frames: [inStd('drop'), frameAt('drop(old);', 'drop(old)', { line: 120 })],
    },
  ],
  details: ['the address is 0x24a10, in allocation 812'],
  help: ['take the pointer after the ring has grown'],
}

const excerpt = (frame: Frame) =>
  renderReport({ outcome: { outcome: 'abort', message: '', frames: [frame] } })
    .split('\n')
    .slice(3, 5)
    .map((line) => line.slice(4).replace(' the program aborted here', ''))

test("a report leads with the user's line, folds std, and ends with the command", () => {
  const report = renderReport(
    { outcome: useAfterFree, seeds: { tried: 16, failed: [3, 9] } },
    { command: 'tsmiri test' },
  )
  expect(report).toMatchInlineSnapshot(`
    "error[use-after-free]: read of 4 bytes from a heap allocation that was already freed
       --> src/lib.rs:41:14, in ring::pop
        |
     41 |     unsafe { first.read() }
        |              ^^^^^^^^^^^^ undefined behaviour
        = stack: <*mut u32>::read (and 1 frame of std inside it)
                 ring::pop at src/lib.rs:41:14
                 ring::tests::pops at src/lib.rs:108:5
    note: it was freed here
       --> src/lib.rs:120:1, in ring::pop
        |
    120 | drop(old);
        | ^^^^^^^^^
        = note: the address is 0x24a10, in allocation 812
        = note: 2 of 16 seeds tried failed; the lowest is 3, then 9
        = help: take the pointer after the ring has grown
        = repeat: tsmiri test"
  `)
})

test('the backtrace can be whole, or left out', () => {
  expect(renderReport({ outcome: useAfterFree }, { backtrace: 'full' })).toContain(
    'std::rt::lang_start at library/core/src/ptr.rs:1700',
  )
  expect(renderReport({ outcome: useAfterFree }, { backtrace: 'off' })).not.toContain('stack')
})

test("a dependency's line comes first only if its crate is relevant", () => {
  const inSlab = frameAt('*slot', '*slot', {
    crate: 'my_slab',
    file: 'my-slab-1.0.0/src/lib.rs',
    origin: 'dependency',
  })
  const outcome = { ...useAfterFree, frames: [inSlab, read] }
  expect(renderReport({ outcome }).split('\n')[1]).toContain('--> src/lib.rs:41')
  expect(renderReport({ outcome }, { userRelevantCrates: ['my-slab'] }).split('\n')[1]).toContain(
    '--> my-slab-1.0.0/',
  )
})

test('a deep stack stays short', () => {
  const same = renderReport({
    outcome: { ...useAfterFree, frames: Array(100_000).fill(read).concat(caller) },
  })
  expect(same).toContain('ring::pop at src/lib.rs:41:14 (100000 times)')
  const frames = Array.from({ length: 100_000 }, (_, index) => (index % 2 ? read : caller))
  expect(renderReport({ outcome: { ...useAfterFree, frames } })).toContain('... 99960 frames ...')
})

describe('the carets stand under the span', () => {
  test.each([
    ['after tabs', '\t\tlet x = *p;', '        let x = *p;', 16],
    ['after wide characters', 'f("日本🦀", *p)', 'f("日本🦀", *p)', 12],
    ['after a combining accent', 'f("e\u0301", *p)', 'f("e\u0301", *p)', 7],
    ['on a line that ends in CRLF', 'x = *p;\r', 'x = *p;', 4],
    ['after an escape character', '"\x1b" *p', '"\\u{1b}" *p', 9],
  ])('%s', (_name, source, shown, offset) => {
    expect(excerpt(frameAt(source, '*p'))).toEqual([shown, `${' '.repeat(offset)}^^`])
  })

  test('to the end of the line, if the span goes on', () => {
    expect(excerpt(frameAt('let x = call(', 'call', { endLine: 9, endColumn: 2 }))[1]).toBe('        ^^^^^')
  })

  test('in a very long line, which is cut', () => {
    const [shown, carets] = excerpt(frameAt(`${'a'.repeat(5000)}*p${'b'.repeat(5000)}`, '*p'))
    expect(shown.length).toBeLessThan(220)
    expect(shown.indexOf('*p')).toBe(carets.indexOf('^^'))
  })
})

test("no text of the program's can steer the terminal", () => {
  const text = fc.string({
    unit: fc.constantFrom('\x1b', '[', '2J', '\x07', '\r', '\x9b', '\u202e', '\0', 'a', '\n'),
  })
  const isInert = fc.property(text, (hostile) => {
    const frames = [frameAt(hostile, '', { function: hostile, file: hostile }), caller]
    const notes = [{ message: hostile, frames, thread: hostile }]
    const outcome: Outcome = {
      outcome: 'panic',
      message: hostile,
      frames,
      notes,
      details: [hostile],
      help: [hostile],
    }
    const shown = [
      renderReport({ outcome }, { command: hostile }),
      renderSnapshot(outcome),
      renderDiagnostic({ level: 'warning', message: hostile, frames }),
    ]
    expect(shown.join('').replaceAll('\n', '')).not.toMatch(/[\p{Cc}\u202e]/u)
  })
  fc.assert(isInert, { seed: 1 })
})

test('colour changes nothing but the colour', () => {
  const colored = renderReport({ outcome: useAfterFree }, { color: true })
  expect(colored).toContain('\x1b[31m')
  expect(stripVTControlCharacters(colored)).toBe(renderReport({ outcome: useAfterFree }))
})

test('a snapshot is the same after an edit elsewhere, and on another seed', () => {
  const moved = (lines: number): Outcome => ({
    outcome: 'panic',
    message: `bad pointer 0x${(0x24a10 + lines).toString(16)}`,
    frames: [
      inStd(`f${lines}`),
      {
        ...read,
        line: lines,
        endLine: lines,
        function: `map::<{closure@src/lib.rs:${lines}:5: ${lines}:7}>`,
      },
    ],
    details: [`allocation ${lines}`],
    seed: lines,
  })
  expect(renderSnapshot(moved(9))).toBe(renderSnapshot(moved(1200)))
  expect(renderSnapshot(useAfterFree)).toMatchInlineSnapshot(`
    "error[use-after-free]: read of 4 bytes from a heap allocation that was already freed
     --> src/lib.rs, in ring::pop
      | unsafe { first.read() }
      |          ^^^^^^^^^^^^ undefined behaviour
    note: it was freed here
     --> src/lib.rs, in ring::pop
      | drop(old);
      | ^^^^^^^^^"
  `)
})

test('a shell reads a command back as the same words', async () => {
  const words = ['src/lib.rs - f (line 3)', "it's", '$HOME', '`id`', '*', '', '-Zmiri-seed=1']
  const { stdout } = await execa('sh', ['-c', shellCommand(['printf', '%s|', ...words])])
  expect(stdout).toBe(`${words.join('|')}|`)
})
