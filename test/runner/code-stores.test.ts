/** Which runs share a store of kept code, and what goes into one. */
import { readdirSync } from 'node:fs'
import { join } from 'node:path'
import { afterEach, expect, test, vi } from 'vitest'
import { checksum } from '../../src/cargo/codecs.ts'
import { digest } from '../../src/cargo/files.ts'
import { Engine, idsAsKeys, type RunOptions } from '../../src/engine/index.ts'
import { readBundleFile } from '../../src/runner/bundle-file.ts'
import { openBundle, WarmEngine } from '../../src/runner/warm-engine.ts'
import { inFormat, original, recordCount, withOtherSource, withRecord } from '../bundle/support.ts'
import { temporaryFolder, writeFiles } from '../support/command.ts'
import { MemoryStores, runTests } from '../support/kept-code.ts'
import { failingBundle } from '../support/project.ts'

const entry = { kind: 'test', name: 'passing::adds' } as const
const host = { environment: {}, write() {} }
/** A store is chosen before the first step. */
const briefly = { stepLimit: 1 }
/** Its file is written only once a function is kept. */
const keepingSome = { optimizeAfter: 5 }

afterEach(() => void vi.unstubAllEnvs())

test('each option that changes generated code has a store of its own', () => {
  const modes = new Set<string>()
  const forMode = (mode: string) => {
    modes.add(mode)
    return { find: () => undefined, add() {} }
  }
  const engine = new Engine(readBundleFile(failingBundle), { keys: idsAsKeys, forMode })
  const opensStore = (options: Partial<RunOptions>): boolean => {
    const before = modes.size
    engine.run(entry, { ...briefly, ...options }, host)
    return modes.size > before
  }
  const different: Partial<RunOptions>[] = [
    {},
    { aliasing: 'tree' },
    { aliasing: 'tree', implicitWrites: true },
    { aliasing: 'tree', uniqueCustomBoxes: false },
    { validation: 'none' },
    { alignment: 'none' },
    { abiCheck: false },
    { forceIntrinsicFallback: true },
    { optimize: false },
    { optimizeAfter: 7 },
    { coverage: true },
    { trace: true },
  ]
  expect(different.filter((options) => !opensStore(options))).toEqual([])
  expect(opensStore({ seed: 1 })).toBe(false)
  // It needs exact positions, so it has the mode of the interpreter alone.
  expect(opensStore({ profile: true })).toBe(false)
})

/** As docs/caches.md lays it out. Each record's key is its number, and no body names a global. */
function keyFile(): Uint8Array {
  const counts = (['types', 'signatures', 'functions'] as const).map(recordCount)
  const records = Array.from({ length: counts[0] + counts[1] + counts[2] }, (_, at) => at)
  const parts = [
    new Uint32Array(counts),
    new Float64Array(records.flatMap((at) => [at, 0])),
    new Uint32Array(records),
    new Uint32Array(counts[2] + 1),
  ]
  const file = Buffer.concat([Buffer.alloc(4), ...parts.map(({ buffer }) => Buffer.from(buffer))])
  file.writeUInt32LE(checksum(file.subarray(4)))
  return file
}

interface Second {
  bytes?: Uint8Array
  version?: number
  keys?: Uint8Array | null
  build?: string
  options?: Partial<RunOptions>
}

/** Runs the fixture's bundle, and then a second one. */
function sharesStore(second: Second): boolean {
  const { bytes = withOtherSource(), version = 2, keys = keyFile() } = second
  const cache = temporaryFolder()
  vi.stubEnv('TSMIRI_CACHE_DIR', cache)
  vi.stubEnv('TSMIRI_CODE_CACHE', undefined)
  const run = (content: Uint8Array, { build = 'first', options }: Second): void => {
    writeFiles(cache, { bundle: content, ...(keys && { [`code/${digest(content)}.keys`]: keys }) })
    const engine = new WarmEngine(openBundle(join(cache, 'bundle')), build)
    engine.select(engine.first)
    engine.run({ entry, options: { ...keepingSome, ...options } }, host)
  }
  run(inFormat(version, original), {})
  run(inFormat(version, bytes), second)
  const stores = readdirSync(join(cache, 'code')).filter((name) => !name.endsWith('.keys'))
  expect(stores).not.toEqual([])
  return stores.length === 1
}

test('two bundles that were built here share a store', () => {
  expect(sharesStore({})).toBe(true)
})

const withFeature = (values: unknown[]) => values.splice(8, 1, Number(values[8]) + 1, 'avx2')

test.each<[string, () => Second]>([
  ['they were built elsewhere', () => ({ keys: null })],
  ['their keys are damaged', () => ({ keys: keyFile().fill(1, 20, 21) })],
  ['their keys are empty, as when two began alike', () => ({ keys: new Uint8Array() })],
  ['they are of format 1, whose keys are unsound', () => ({ version: 1 })],
  ['the target has another feature', () => ({ bytes: withRecord('program', 0, withFeature) })],
  ['they run in another mode', () => ({ options: { aliasing: 'tree' } })],
  ['the engine has changed', () => ({ build: 'second' })],
])('they do not if %s', (_, second) => {
  expect(sharesStore(second())).toBe(false)
})

const bundle = readBundleFile(failingBundle)

/** All modes share one store here, so that a run may find what one with a lower threshold has kept. */
function runWith(stores: MemoryStores, name: string, options: Partial<RunOptions>) {
  return runTests(bundle, [name], options, { keys: idsAsKeys, forMode: () => stores.forMode('') })[name]
}

test.each<Partial<RunOptions>>([
  { optimizeAfter: 1_000_000 },
  { optimize: false },
  { coverage: true },
  { profile: true },
])('nothing is kept with %o', (options) => {
  const stores = new MemoryStores()
  runWith(stores, entry.name, { optimizeAfter: 0, ...options })
  expect(stores.takeAdded()).toEqual([])
})

test('kept code is taken up long before its function is hot again', () => {
  const stores = new MemoryStores()
  const first = runWith(stores, 'passing::prints', { optimizeAfter: 2 })
  expect(stores.takeAdded()).not.toEqual([])
  stores.found.clear()
  expect(runWith(stores, 'passing::prints', { optimizeAfter: 1_000_000 })).toEqual(first)
  expect([...stores.found]).not.toEqual([])
})

test('a host that asks to see the code is shown what is kept too', () => {
  const { forMode } = new MemoryStores()
  const shown = (): string[] => {
    const names: string[] = []
    const translated = (name: string) => names.push(name)
    new Engine(bundle, { keys: idsAsKeys, forMode }).run(
      entry,
      { optimizeAfter: 0, stepLimit: 200 },
      { ...host, translated },
    )
    return names
  }
  const first = shown()
  expect(first).not.toEqual([])
  expect(shown()).toEqual(first)
})

test('a panic does not go on through kept code that its decisions no longer give', () => {
  const stores = new MemoryStores()
  const options = { optimizeAfter: 0 }
  expect(runWith(stores, 'findings::panic', options).outcome.outcome).toBe('panic')
  const store = stores.forMode('')
  for (const name of stores.takeAdded()) {
    const { source, notes } = store.find(name) as { source: string; notes: string }
    store.add(name, `${source} `, notes)
  }
  expect(runWith(stores, 'findings::panic', options).outcome).toMatchObject({
    outcome: 'internal',
    message: expect.stringContaining('cannot be made again'),
  })
})
