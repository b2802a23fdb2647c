/** Whatever befalls one run, the next is right. TSMIRI_FUZZ_SEED chooses other moments and other files. */
import { cpSync, lstatSync, readFileSync, rmSync, truncateSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { globSync } from 'glob'
import { expect, test } from 'vitest'
import { Dice } from '../differential/dice.ts'
import { manifest, privateCache, temporaryFolder, testLines, tsmiri, writeFiles } from '../support/command.ts'
import { isAvailable, onSmallDisk } from '../support/confinement.ts'
import { ageLocks, killAfter } from '../support/kill.ts'

const seed = Number(process.env.TSMIRI_FUZZ_SEED ?? 1)

/** Each edition of the library fails with its own number, so a stale bundle or result would show. */
const library = (edition: number) => `/// \`\`\`
/// assert_eq!(demo::EDITION, ${edition});
/// \`\`\`
pub const EDITION: u32 = helper::ZERO + ${edition};

#[test]
fn fails() { panic!("edition {EDITION}.") }

#[test]
fn passes() {}
`

class Crate {
  readonly cwd = temporaryFolder({
    'Cargo.toml': manifest('demo', '[dependencies]\nhelper = { path = "helper" }'),
    'src/lib.rs': library(0),
    'helper/Cargo.toml': manifest('helper'),
    'helper/src/lib.rs': 'pub const ZERO: u32 = 0;\n',
  })
  readonly target = temporaryFolder()
  readonly cache = privateCache()
  readonly options = { cwd: this.cwd, env: { TSMIRI_CACHE_DIR: this.cache, CARGO_TARGET_DIR: this.target } }
  #edition = 0

  edit(): void {
    writeFiles(this.cwd, { 'src/lib.rs': library(++this.#edition) })
  }

  async expectRight(circumstance: string): Promise<void> {
    const { stdout, stderr } = await tsmiri(['test', '--jobs=1'], this.options)
    const lines = testLines(stdout).map((line) => line.replace(' (cached)', ''))
    expect(lines, `${circumstance}\n${stdout}\n${stderr}`).toEqual([
      'fails ... FAILED',
      'passes ... ok',
      'src/lib.rs - EDITION (line 1) ... ok',
    ])
    expect(stdout).toContain(`edition ${this.#edition}.`)
  }

  /** All that tsmiri and cargo have kept. The toolchain is behind a link, which this does not follow. */
  keptFiles(): string[] {
    const below = (cwd: string, pattern: string) => globSync(pattern, { cwd, absolute: true, dot: true })
    const paths = [...below(this.target, '**'), ...below(this.cache, '{code,results}/**')]
    return paths.filter((path) => lstatSync(path).isFile()).sort()
  }
}

test('after `build` and `test` are killed at random moments', async () => {
  const crate = new Crate()
  const startedAt = performance.now()
  await crate.expectRight('at first')
  const wholeRunMs = performance.now() - startedAt

  const dice = new Dice(seed, 'moments')
  for (const command of ['build', 'test']) {
    const moments = Array.from({ length: 3 }, () => dice.below(Math.ceil(wholeRunMs)))
    for (const moment of moments) {
      crate.edit()
      await killAfter(moment, [command], crate.options)
      ageLocks(crate.target)
    }
    await crate.expectRight(`after \`${command}\` was killed at ${moments.join(', ')} ms`)
  }
})

test('after the disk has been full, which is named as the cause', async ({ skip }) => {
  // They fill at different stages of the build.
  for (const kilobytes of [300, 900]) {
    const crate = new Crate()
    const remains = temporaryFolder()
    const within = onSmallDisk(crate.target, kilobytes, remains)
    skip(!isAvailable(within), 'this machine allows no mount namespace')
    const full = await tsmiri(['test'], { ...crate.options, within })
    expect(full).toMatchObject({ exitCode: 2, stderr: expect.stringMatching(/no space left/i) })
    cpSync(remains, crate.target, { recursive: true, preserveTimestamps: true })
    await crate.expectRight(`after a disk of ${kilobytes} kB`)
  }
})

test('when two start at once, and after the cache and the build folder are damaged', async () => {
  const dice = new Dice(seed, 'damage')
  const damages: Record<string, (file: string) => void> = {
    'cut short': (file) => truncateSync(file, dice.below(lstatSync(file).size + 1)),
    zeroed: (file) => writeFileSync(file, readFileSync(file).fill(0)),
    deleted: (file) => rmSync(file),
  }
  const crate = new Crate()
  await Promise.all([crate.expectRight('the first of two'), crate.expectRight('the second of two')])

  // With no inventory, as after a failed build, only the next compilation trips over such a file.
  rmSync(join(crate.target, 'tsmiri/inventory.json'))
  const libraries = globSync('tsmiri/*/debug/deps/libhelper-*', { cwd: crate.target, absolute: true })
  expect(libraries).not.toEqual([])
  for (const file of libraries) truncateSync(file, 100)
  crate.edit()
  await crate.expectRight('with a damaged dependency')

  for (const [name, damage] of Object.entries(damages)) {
    const files = crate.keptFiles().filter(() => dice.chance(0.5))
    expect(files).not.toEqual([])
    files.forEach(damage)
    await crate.expectRight(`after these were ${name}:\n${files.join('\n')}`)
  }
})

test('after a library that only doctests read is damaged, and no inventory tells of it', async () => {
  const crate = new Crate()
  await crate.expectRight('at first')
  rmSync(join(crate.target, 'tsmiri/inventory.json'))
  const libraries = globSync('tsmiri/*/debug/deps/libdemo-*.rlib', { cwd: crate.target, absolute: true })
  expect(libraries).not.toEqual([])
  for (const file of libraries) writeFileSync(file, readFileSync(file).fill(0))
  await crate.expectRight('with a zeroed library')
})

test.for([
  { also: 'and nothing else', others: [] },
  { also: 'and so is the inventory', others: ['tsmiri/inventory.json'] },
])(
  "after a build script's output is emptied, which cargo would take for no output, $also",
  async ({ others }) => {
    const crate = new Crate()
    writeFiles(crate.cwd, {
      'helper/build.rs':
        'fn main() { println!("cargo::rustc-cfg=built\\ncargo::rerun-if-changed=build.rs") }',
      'helper/src/lib.rs': 'pub const ZERO: u32 = !cfg!(built) as u32;',
    })
    await crate.expectRight('at first')
    const outputs = globSync('tsmiri/*/debug/build/helper-*/output', { cwd: crate.target, absolute: true })
    expect(outputs).not.toEqual([])
    for (const file of [...outputs, ...others.map((path) => join(crate.target, path))]) truncateSync(file)
    writeFiles(crate.cwd, { 'helper/src/lib.rs': 'pub const ZERO: u32 = !cfg!(built) as u32; // edited' })
    await crate.expectRight('with an empty output')
  },
)
