import { readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { undefinedBehaviorKinds } from '../../src/engine/outcome.ts'

const read = (path: string) => readFileSync(new URL(`../../${path}`, import.meta.url), 'utf8')
const squeeze = (code: string) => code.replace(/\s+/g, ' ')

test("the manual's example of each kind is the fixture whose report is kept", () => {
  const fixtures = squeeze(read('fixtures/failing/src/findings.rs') + read('fixtures/failing/src/lib.rs'))
  const sections = [...read('docs/reports.md').matchAll(/^### `([\w-]+)`\n[^#]*?```rust\n(.*?)```/gms)]
  expect(sections.map(([, kind]) => kind)).toEqual(expect.arrayContaining([...undefinedBehaviorKinds]))
  for (const [, kind, code] of sections) {
    const header = kind === 'use-after-free' ? 'read_freed() -> u32' : `${kind.replaceAll('-', '_')}()`
    expect(fixtures).toContain(`fn ${header} { ${squeeze(code)}}`)
  }
})

test("the manual's snapshot is a real one", () => {
  expect(read('docs/matchers.md')).toContain(read('test/report/kinds/use-after-free.txt'))
})
