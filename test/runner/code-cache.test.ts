import { existsSync, readdirSync, readFileSync, statSync, truncateSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import type { Bundle } from '../../src/bundle/bundle.ts'
import { digest } from '../../src/cargo/files.ts'
import { Engine, idsAsKeys, type RunOptions } from '../../src/engine/index.ts'
import { readBundleFile } from '../../src/runner/bundle-file.ts'
import { CodeFile, tableBytes } from '../../src/runner/code-file.ts'
import { temporaryFolder, tsmiri } from '../support/command.ts'
import { failingBundle } from '../support/project.ts'

const ending = (readBundleFile(failingBundle).manifest.tests ?? [])
  .map(({ name }) => name)
  .filter((name) => !/^endless::|recurses|overflows/.test(name))

/** Runs tests on a new engine, as a new process would. Gives what each did, and whose bodies were decoded. */
function runAll(names: readonly string[], options: Partial<RunOptions>, path?: string) {
  const real = readBundleFile(failingBundle)
  const decoded = new Set<string>()
  const bundle: Bundle = {
    ...real,
    body(id) {
      decoded.add(real.function(id).name)
      return real.body(id)
    },
  }
  const files: CodeFile[] = []
  const forMode = (mode: string): CodeFile => files[files.push(new CodeFile(`${path}-${digest(mode)}`)) - 1]
  const engine = new Engine(bundle, path === undefined ? undefined : { keys: idsAsKeys, forMode })
  const runs = names.map((name) => {
    let output = ''
    const write = (_: string, bytes: Uint8Array): void => {
      output += Buffer.from(bytes)
    }
    const outcome = engine.run({ kind: 'test', name }, options, { environment: {}, write })
    return [name, { outcome, output }]
  })
  for (const file of files) file.save()
  return { runs: Object.fromEntries(runs), decoded: [...decoded] }
}

test.each(['stacked', 'tree'] as const)('kept code gives the same outcomes and output: %s', (aliasing) => {
  const path = join(temporaryFolder(), 'code')
  const without = runAll(ending, { aliasing })
  // Two writers, in another order, so that no site has the number that it gets when it is loaded.
  const reversed = ending.toReversed()
  runAll(reversed.slice(0, 5), { aliasing }, path)
  runAll(reversed.slice(5), { aliasing }, path)

  const kept = runAll(ending, { aliasing }, path)
  expect(kept.runs).toEqual(without.runs)

  // What remains is the frames that a report shows or a panic unwinds through, and their leaves.
  expect(kept.decoded.length).toBeLessThan(without.decoded.length / 2)
})

test('a test that ran before decodes no function', () => {
  const path = join(temporaryFolder(), 'code')
  expect(runAll(['passing::prints'], {}, path).decoded.length).toBeGreaterThan(500)
  expect(runAll(['passing::prints'], {}, path).decoded).toEqual([])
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
  const ended = await tsmiri(['test', failingBundle, '--no-cache', 'passing::adds'], {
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
