import { existsSync, readdirSync, readFileSync, statSync, truncateSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import type { Bundle } from '../../src/bundle/bundle.ts'
import { digest } from '../../src/cargo/files.ts'
import { type CodeStore, idsAsKeys, type RunOptions } from '../../src/engine/index.ts'
import { readBundleFile } from '../../src/runner/bundle-file.ts'
import { CodeFile, tableBytes } from '../../src/runner/code-file.ts'
import { temporaryFolder, tsmiri } from '../support/command.ts'
import { runTests } from '../support/kept-code.ts'
import { failingBundle } from '../support/project.ts'

const ending = (readBundleFile(failingBundle).manifest.tests ?? [])
  .map(({ name }) => name)
  .filter((name) => !/^endless::|recurses|overflows/.test(name))

/** Also gives how many bodies were decoded, and how many functions were optimised and kept. */
function runAll(names: readonly string[], options: Partial<RunOptions>, path?: string) {
  const real = readBundleFile(failingBundle)
  const counts = { decoded: 0, added: 0 }
  const body: Bundle['body'] = (id) => {
    counts.decoded++
    return real.body(id)
  }
  const files: CodeFile[] = []
  const forMode = (mode: string): CodeStore => {
    const file = new CodeFile(`${path}-${digest(mode)}`)
    files.push(file)
    return {
      find: (name) => file.find(name),
      add(name, source, notes) {
        counts.added++
        file.add(name, source, notes)
      },
    }
  }
  const stores = path === undefined ? undefined : { keys: idsAsKeys, forMode }
  const runs = runTests({ ...real, body }, names, options, stores)
  for (const file of files) file.save()
  return { runs, ...counts }
}

// With 0, all code is optimised, and by no counts. With more, what is inlined depends on what ran before.
test.each([
  { aliasing: 'stacked', optimizeAfter: 0 },
  { aliasing: 'tree', optimizeAfter: 0 },
  { aliasing: 'stacked', optimizeAfter: 2 },
] as const)('kept code gives the same outcomes and output: %o', (options) => {
  const path = join(temporaryFolder(), 'code')
  const without = runAll(ending, options)
  // Two writers, in another order, so that no site has the number that it gets when it is loaded.
  const reversed = ending.toReversed()
  const writers = [reversed.slice(0, 5), reversed.slice(5)].map((names) => runAll(names, options, path))

  const kept = runAll(ending, options, path)
  expect(kept.runs).toEqual(without.runs)
  expect(kept.added).toBeLessThan((writers[0].added + writers[1].added) / 4)
})

test('a test that ran before optimises nothing, and does not decode what was inlined', () => {
  const path = join(temporaryFolder(), 'code')
  const [first, second] = [1, 2].map(() => runAll(['passing::prints'], { optimizeAfter: 0 }, path))
  expect(first.added).toBeGreaterThan(50)
  expect(second.added).toBe(0)
  expect(second.decoded).toBeLessThan(first.decoded / 2)
})

const source = (value: number): string => `(function(){return ${value}})`

function keep(path: string, ...values: number[]): void {
  const file = new CodeFile(path)
  for (const value of values) file.add(`key ${value}`, source(value), `nötes ${value}`)
  file.save()
}

function found(file: CodeFile, value: number): unknown {
  const kept = file.find(`key ${value}`)
  return kept && [kept.source, kept.notes]
}

test('a worker sees what another has kept, from its next run on', () => {
  const path = join(temporaryFolder(), 'code')
  const reader = new CodeFile(path)
  expect(found(reader, 1)).toBeUndefined()
  reader.save()
  keep(path, 1)
  expect([found(reader, 1), found(reader, 2)]).toEqual([[source(1), 'nötes 1'], undefined])
  keep(path, 2)
  expect(found(reader, 2)).toEqual([source(2), 'nötes 2'])
  reader.save()
})

test('each of many functions is found again', () => {
  const path = join(temporaryFolder(), 'code')
  const values = Array.from({ length: 20_000 }, (_, value) => value)
  keep(path, ...values)
  const file = new CodeFile(path)
  expect(values.filter((value) => file.find(`key ${value}`)?.source !== source(value))).toEqual([])
  file.save()
})

test('no damaged byte gives a wrong function, and the next run mends the file', () => {
  const path = join(temporaryFolder(), 'code')
  keep(path, 1, 2)
  const sound = readFileSync(path)
  const used = [...sound.keys()].filter((at) => at >= tableBytes || sound[at] !== 0)
  for (const at of used) {
    const isCut = at % 8 === 0
    const damaged = Buffer.from(isCut ? sound.subarray(0, at) : sound)
    if (!isCut) damaged[at] ^= 3
    writeFileSync(path, damaged)
    const hitsOfRun = (): number => {
      const file = new CodeFile(path)
      const hits = [1, 2].filter((value) => {
        const kept = found(file, value)
        if (kept === undefined) file.add(`key ${value}`, source(value), `nötes ${value}`)
        else expect(kept).toEqual([source(value), `nötes ${value}`])
        return kept !== undefined
      })
      file.save()
      return hits.length
    }
    expect([hitsOfRun() < 2, hitsOfRun()]).toEqual([true, 2])
  }
})

async function expectToPass(env: Record<string, string>): Promise<void> {
  const flags = ['--no-cache', '-Ztsmiri-optimize-after=0']
  const ended = await tsmiri(['test', failingBundle, ...flags, 'passing::adds'], {
    env: { TSMIRI_CODE_CACHE: undefined, ...env },
  })
  expect([ended.exitCode, ended.stdout]).toEqual([0, expect.stringContaining('passing::adds ... ok')])
}

test('the command keeps its compiled code, reuses it, and replaces it if it is damaged', async () => {
  const env = { TSMIRI_CACHE_DIR: temporaryFolder() }
  const folder = join(env.TSMIRI_CACHE_DIR, 'code')
  await Promise.all([expectToPass(env), expectToPass(env)])
  const paths = readdirSync(folder).map((name) => join(folder, name))
  expect(paths).toHaveLength(3)
  const identities = () => paths.map((path) => [statSync(path).ino, statSync(path).size])
  const before = identities()
  await expectToPass(env)
  expect(identities()).toEqual(before)

  for (const path of paths) truncateSync(path, 1000)
  await expectToPass(env)
  for (const path of paths) expect(statSync(path).size).toBeGreaterThan(100_000)
})

test('the command runs where nothing can be kept, and keeps nothing when told so', async () => {
  const folder = temporaryFolder({ file: '' })
  await expectToPass({ TSMIRI_CACHE_DIR: join(folder, 'file') })
  await expectToPass({ TSMIRI_CACHE_DIR: folder, TSMIRI_CODE_CACHE: '0' })
  expect(existsSync(join(folder, 'code'))).toBe(false)
})
