/** Bundles that are built here share translated code. None may run another's by mistake. */
import { readdirSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { tableBytes } from '../../src/runner/code-file.ts'
import { privateCache, temporaryFolder, tsmiri, writeFiles } from '../support/command.ts'

/** `main` and `total` read the same in each variant, and are hot enough to be optimised. */
const program = ({ blank = '', factor = 2, field = 'u16', start = 1, text = 'one', index = 0 }) => `${blank}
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
}`

function sharingRuns() {
  const [cache, cwd] = [privateCache(), temporaryFolder()]
  const run = (variant: Parameters<typeof program>[0]) => {
    writeFiles(cwd, { 'sum.rs': program(variant) })
    return tsmiri(['run', 'sum.rs'], { cwd, env: { TSMIRI_CACHE_DIR: cache, TSMIRI_CODE_CACHE: undefined } })
  }
  const keptBytes = (): number =>
    readdirSync(join(cache, 'code'))
      .map((name) => statSync(join(cache, 'code', name)).size - tableBytes)
      .reduce((sum, bytes) => sum + Math.max(bytes, 0), 0)
  return { run, keptBytes }
}

test('a change anywhere in what a function reaches is seen, and the rest is not translated again', async () => {
  const { run, keptBytes } = sharingRuns()
  expect((await run({})).stdout).toBe('8001 one 1')
  const firstBytes = keptBytes()
  expect((await run({ factor: 3 })).stdout).toBe('10001 one 1')
  expect(keptBytes()).toBeGreaterThan(firstBytes)
  expect(keptBytes()).toBeLessThan(firstBytes * 1.2)
  expect((await run({ field: 'u64' })).stdout).toBe('20001 one 1')
  expect((await run({ start: 5, text: 'two' })).stdout).toBe('8005 two 1')
})

test('code that was kept for another bundle reports the lines of this one', async () => {
  const { run } = sharingRuns()
  expect((await run({ index: 2000 })).stderr).toContain('sum.rs:10:')
  expect((await run({ index: 2000, blank: '\n\n\n' })).stderr).toContain('sum.rs:13:')
})
