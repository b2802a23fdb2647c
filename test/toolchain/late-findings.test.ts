import { join } from 'node:path'
import { describe, expect, onTestFinished, test } from 'vitest'
import type { Bundle } from '../../src/bundle/bundle.ts'
import { storyLimits } from '../../src/engine/borrows/story.ts'
import { readBundleFile } from '../../src/runner/index.ts'
import { NodeSystem } from '../../src/runner/node-system.ts'
import { temporaryFolder, tsmiri } from '../support/command.ts'
import { repository } from '../support/project.ts'
import { Repeater } from '../support/repeats.ts'

const main = { kind: 'main' } as const
const MARGIN = 3000

async function build(file: string) {
  const built = await tsmiri(['build', file, '--edition=2021'])
  expect(built.exitCode, built.stderr).toBe(0)
  return readBundleFile(built.stdout.trim())
}

const fromBenchmark = (name: string) => build(join(repository, `bench/programs/explaining/${name}.rs`))
const fromText = (text: string) => build(join(temporaryFolder({ 'late.rs': text }), 'late.rs'))

describe.each(['stacked', 'tree'] as const)('under %s borrows', (aliasing) => {
  /** Gives the windowed run, whose report has been held to the interpreter's. */
  function compare(bundle: Bundle, ...args: string[]) {
    const options = { aliasing, args, optimizeAfter: 400 }
    const found = new Repeater(bundle, MARGIN).run(main, options)
    const plain = new Repeater(bundle).run(main, options)
    expect(found.outcome).toEqual(plain.outcome)
    expect(found.repeats.at(-1)?.windows, 'it fell back to the interpreter').not.toBeNull()
    return { ...found, plain }
  }

  test('a late finding is explained as by the interpreter alone', async () => {
    const late = await fromBenchmark('late_findings')
    for (const kind of ['use-after-free', 'out-of-bounds', 'data-race', 'aliasing']) {
      const { outcome, repeats } = compare(late, '1000', kind)
      expect([outcome.kind, repeats.length <= 2]).toEqual([kind, true])
    }
    expect(compare(late, '2000', 'aliasing-midway').repeats).toHaveLength(2)
    expect(compare(await fromBenchmark('aliasing_on_a_vec'), '300').outcome.kind).toBe('aliasing')
    expect(compare(await fromBenchmark('many_leaks'), '1000').repeats).toHaveLength(1)
  })

  test('a hot function that fails at the end of one long call is interpreted from that call on', async () => {
    const program = await fromText(`
      fn sum(items: &[u8], count: usize) -> u8 {
          let mut sum = 0;
          for index in 0..count { sum ^= unsafe { *items.as_ptr().add(index) } }
          sum
      }
      fn main() {
          let items = vec![1; 20_000];
          for _ in 0..1000 { sum(&items, 2); }
          sum(&items, 20_001);
      }`)
    const { outcome, repeats } = compare(program)
    expect([outcome.kind, repeats.length]).toEqual(['out-of-bounds', 2])
  })

  test('the end of a pointer is found in the middle of a story that is too long to keep', async () => {
    const before = storyLimits.keptChanges
    onTestFinished(() => void Object.assign(storyLimits, { keptChanges: before }))
    storyLimits.keptChanges = 16
    const program =
      await fromText(`fn count(value: *mut u32) { for _ in 0..2000 { unsafe { *&mut *value += 1 } } }
      fn main() {
          let value = &raw mut *Box::leak(Box::new(0));
          count(value);
          let stale = &raw mut *unsafe { &mut *value };
          unsafe { *value = 1 };
          count(value);
          unsafe { *stale = 2 };
      }`)
    const { outcome, plain } = compare(program)
    expect(outcome.notes?.map(({ frames }) => frames[0].line)).toEqual([5, 6])
    expect(plain.repeats.at(-1)?.focus?.tag).toBeTypeOf('number')
  })
})

test('each repeat is given the answers that the host gave to the first run', async () => {
  const bundle = await fromText(`fn main() {
      let file = std::fs::File::create_new("once").unwrap();
      let mut value = 0;
      let pointer = &raw mut value;
      let stale = &raw mut *unsafe { &mut *pointer };
      for turn in 0..5000 { if turn == 2500 { unsafe { *pointer = 1 } } }
      unsafe { *stale = 2 };
  }`)
  const system = new NodeSystem({ directory: temporaryFolder(), isAttached: false })
  const host = { write() {}, environment: {}, system }
  const windowed = new Repeater(bundle, MARGIN)
  const { outcome, repeats } = windowed.run(main, { isolation: false, optimizeAfter: 400 }, host)
  expect([outcome.kind, outcome.notes?.length, repeats.length]).toEqual(['aliasing', 2, 2])
})
