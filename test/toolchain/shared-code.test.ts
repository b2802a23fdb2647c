/** Bundles that are built here share kept code. None may run another's by mistake. */
import { readdirSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { tableBytes } from '../../src/runner/code-file.ts'
import { privateCache, temporaryFolder, tsmiri, writeFiles } from '../support/command.ts'

/** `main` and `total` read the same in each variant. */
const program = ({
  blank = '',
  factor = 2,
  field = 'u16',
  start = 1,
  text = 'one',
  index = 0,
  warns = false,
}) => `${blank}
struct Cell(${field});
static START: usize = ${start};
fn factor() -> usize { ${factor} }
fn text() -> &'static str { "${text}" }
fn index() -> usize { ${index} }
fn total(cells: &[Cell]) -> usize {
    cells.iter().map(|cell| cell.0 as usize * factor() + size_of::<Cell>()).sum::<usize>() + START
}
fn first(cells: &[Cell]) -> usize { unsafe { (*cells.as_ptr().add(index())).0 as usize } }
fn main() {
    let cells: Vec<Cell> = (0..2000).map(|_| Cell(1)).collect();
    println!("{} {} {}", total(&cells), text(), first(&cells));
    if ${warns} { std::hint::black_box(outer as fn(usize) -> *const u8)(8); }
}
fn outer(address: usize) -> *const u8 { inner(address) }
fn inner(address: usize) -> *const u8 { address as *const u8 }`

function sharingRuns() {
  const [cache, cwd] = [privateCache(), temporaryFolder()]
  const run = (variant: Parameters<typeof program>[0]) => {
    writeFiles(cwd, { 'sum.rs': program(variant) })
    const env = { TSMIRI_CACHE_DIR: cache, TSMIRI_CODE_CACHE: undefined }
    // So that each function is optimised, and kept.
    return tsmiri(['run', 'sum.rs', '-Ztsmiri-optimize-after=0'], { cwd, env })
  }
  const keptBytes = (): number =>
    readdirSync(join(cache, 'code'))
      .map((name) => statSync(join(cache, 'code', name)).size - tableBytes)
      .reduce((sum, bytes) => sum + Math.max(bytes, 0), 0)
  return { run, keptBytes }
}

test('a change anywhere in what a function reaches is seen, and the rest is not optimised again', async () => {
  const { run, keptBytes } = sharingRuns()
  expect((await run({})).stdout).toBe('8001 one 1')
  const firstBytes = keptBytes()
  expect((await run({ factor: 3 })).stdout).toBe('10001 one 1')
  expect(keptBytes()).toBeGreaterThan(firstBytes)
  expect(keptBytes()).toBeLessThan(firstBytes * 1.2)
  expect((await run({ field: 'u64' })).stdout).toBe('20001 one 1')
  expect((await run({ start: 5, text: 'two' })).stdout).toBe('8005 two 1')
})

// Undefined behaviour is placed by the interpreter's repeat, but a warning by the kept code itself.
test.each([
  ['a finding', { index: 2000 }, [10]],
  ['a warning', { warns: true }, [16, 17]],
])(
  'code that was kept for another bundle reports the lines of this one, in %s',
  async (_, variant, lines) => {
    const { run } = sharingRuns()
    const [first, moved] = [await run(variant), await run({ ...variant, blank: '\n\n\n' })]
    for (const line of lines) {
      expect(first.stderr).toContain(`sum.rs:${line}:`)
      expect(moved.stderr).toContain(`sum.rs:${line + 3}:`)
    }
  },
)
