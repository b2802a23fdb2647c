import {
  appendFileSync,
  existsSync,
  readdirSync,
  readFileSync,
  statSync,
  truncateSync,
  writeFileSync,
} from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import type { Bundle } from '../../src/bundle/bundle.ts'
import { Engine, type RunOptions } from '../../src/engine/index.ts'
import { readBundleFile } from '../../src/runner/bundle-file.ts'
import { CodeFile } from '../../src/runner/code-file.ts'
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
  const file = path === undefined ? undefined : new CodeFile(path)
  const engine = new Engine(bundle, file && (() => file))
  const runs = names.map((name) => {
    let output = ''
    const write = (_: string, bytes: Uint8Array): void => {
      output += Buffer.from(bytes)
    }
    const outcome = engine.run({ kind: 'test', name }, options, { environment: {}, write })
    return [name, { outcome, output }]
  })
  file?.save()
  return { runs: Object.fromEntries(runs), decoded: [...decoded] }
}

test.each(['stacked', 'tree'] as const)('kept code gives the same outcomes and output: %s', (aliasing) => {
  const path = join(temporaryFolder(), 'code')
  const without = runAll(ending, { aliasing })
  // Two writers, in another order, so that no site has the number that it gets when it is loaded.
  const reversed = ending.toReversed()
  runAll(reversed.slice(0, 5), { aliasing }, path)
  runAll(reversed.slice(5), { aliasing }, path)
  const { size } = statSync(path)

  const kept = runAll(ending, { aliasing }, path)
  expect(kept.runs).toEqual(without.runs)
  expect(statSync(path).size).toBe(size)
  // What remains is the frames that a panic unwinds through.
  expect(kept.decoded.length).toBeLessThan(without.decoded.length / 10)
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
  return kept && [kept.factory(), kept.notes]
}

test('a worker sees what another appends, once all of it is there', () => {
  const folder = temporaryFolder()
  const [path, other] = [join(folder, 'code'), join(folder, 'other')]
  const reader = new CodeFile(path)
  keep(path, 1)
  keep(other, 2)
  const record = readFileSync(other)
  appendFileSync(path, record.subarray(0, 40))
  reader.refresh()
  expect([found(reader, 1), found(reader, 2)]).toEqual([[1, 'nötes 1'], undefined])
  appendFileSync(path, record.subarray(40))
  reader.refresh()
  expect(found(reader, 2)).toEqual([2, 'nötes 2'])
})

test('no damaged byte gives a wrong function, and the next runs mend the file', () => {
  const path = join(temporaryFolder(), 'code')
  keep(path, 1, 2)
  const sound = readFileSync(path)
  const damaged = [...sound.keys()].flatMap((at) => [
    sound.map((byte, index) => (index === at ? byte ^ 3 : byte)),
    ...(at % 16 === 0 ? [sound.subarray(0, at)] : []),
  ])
  for (const bytes of damaged) {
    writeFileSync(path, bytes)
    let hits = 0
    for (let run = 0; run < 4 && hits < 2; run++) {
      const file = new CodeFile(path)
      hits = 0
      for (const value of [1, 2]) {
        const kept = found(file, value)
        if (kept === undefined) file.add(`key ${value}`, source(value), `nötes ${value}`)
        else expect(kept).toEqual([value, `nötes ${value}`])
        hits += Number(kept !== undefined)
      }
      file.save()
    }
    expect(hits).toBe(2)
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
