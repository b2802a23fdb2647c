/** Mutated bundles with correct checksums. TSMIRI_FUZZ_RUNS and TSMIRI_FUZZ_SEED make a longer or another search. */
import { inflateRawSync } from 'node:zlib'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { spansInRecord, type TableName } from '../../src/bundle/container.ts'
import { type Bundle, BundleError, readBundle } from '../../src/bundle/index.ts'
import { Engine } from '../../src/engine/index.ts'
import { bodyRecordOf, hasBody, original, recordCount, withRecord } from './support.ts'

const seed = Number(process.env.TSMIRI_FUZZ_SEED ?? 1)
const runs = Number(process.env.TSMIRI_FUZZ_RUNS ?? 1000)
const read = (bytes: Uint8Array) =>
  readBundle(bytes, 'fuzzed.mirb', { inflate: (packed) => inflateRawSync(packed) })

/** Each would set `globalThis.escaped` if it were pasted into code as a number, a string or a comment. */
const injections = ['', '"+', "'+", '`+', '*/', '\n', '\u2028', ');'].map(
  (opening) => `${opening}(globalThis.escaped=1)${[...opening].reverse().join('')}`,
)

const oddValue = fc.oneof(
  fc.integer({ min: -3, max: 40 }),
  fc.constantFrom(2 ** 31, 2 ** 32, 2 ** 53, -(2 ** 40), 0.5, Number.NaN, Number.POSITIVE_INFINITY),
  fc.constantFrom<unknown>(null, true, false, [], [[1]], {}, new Uint8Array(3), '18446744073709551616'),
  fc.constantFrom(...injections),
)

const mutation = fc.record({
  at: fc.noBias(fc.nat()),
  how: fc.constantFrom('replace', 'nudge', 'nudge', 'insert', 'remove'),
  value: oddValue,
})

function mutate(values: unknown[], { at, how, value }: { at: number; how: string; value: unknown }): void {
  const position = at % values.length
  const old = values[position]
  if (how === 'insert') values.splice(position, 0, value)
  else if (how === 'remove') values.splice(position, 1)
  else if (how === 'nudge' && typeof old === 'number') values[position] = old + ((at >> 8) % 2 ? 1 : -1)
  else if (how === 'nudge' && typeof old === 'boolean') values[position] = !old
  else values[position] = value
}

function unlessRefused<T>(action: () => T): T | 'refused' {
  try {
    return action()
  } catch (error) {
    if (error instanceof BundleError && error.message.startsWith('fuzzed.mirb ')) return 'refused'
    throw error
  }
}

/** The keys under which decoded records hold text. Under any other, a string could reach generated code. */
const textKeys = new Set(
  `kind name crate symbol reason convention traits metadata role path origin operator cast retagging unwind section
   targetFeatures features triple os arch env rustcVersion panicStrategy fingerprint key value expected`.split(
    /\s+/,
  ),
)

function strayValues(value: unknown, key: string): string[] {
  if (typeof value === 'number') return Number.isInteger(value) ? [] : [`${key}: ${value}`]
  if (typeof value === 'string') return textKeys.has(key) ? [] : [`${key}: ${value}`]
  if (value === undefined) return [`${key} is undefined`]
  if (value === null || typeof value !== 'object' || value instanceof Uint8Array) return []
  if (Array.isArray(value) || value instanceof Map)
    return [...value.values()].flatMap((item) => strayValues(item, key))
  return Object.entries(value).flatMap(([name, item]) => strayValues(item, name))
}

const readers: Partial<Record<TableName, (bundle: Bundle, id: number) => unknown>> = {
  program: (bundle) => [{ ...bundle.manifest }, bundle.coverable()],
  types: (bundle, id) => bundle.type(id),
  signatures: (bundle, id) => bundle.signature(id),
  functions: (bundle, id) => bundle.function(id),
  bodies: (bundle, id) => bundle.body(id),
  globals: (bundle, id) => bundle.global(id),
  spans: (bundle, id) => bundle.span(id * spansInRecord),
  files: (bundle, id) => bundle.file(id),
}

/** For bodies, `id` is the function's. */
function mutated(table: TableName, id: number, change: Parameters<typeof mutate>[1]): Uint8Array {
  const record = table === 'bodies' ? (bodyRecordOf(id) ?? 0) : id
  return withRecord(table, record, (values) => mutate(values, change))
}

test('a mutated record is refused, or decodes to well-typed values', () => {
  const verdicts = { refused: 0, decoded: 0 }
  const tables = fc.constantFrom(...(Object.keys(readers) as TableName[]), 'bodies', 'bodies')
  const property = fc.property(tables, fc.noBias(fc.nat()), mutation, (table, pick, change) => {
    const id = pick % recordCount(table === 'bodies' ? 'functions' : table)
    const decoded = unlessRefused(() => readers[table]?.(read(mutated(table, id, change)), id))
    verdicts[decoded === 'refused' ? 'refused' : 'decoded']++
    if (decoded !== 'refused') expect(strayValues(decoded, table)).toEqual([])
  })
  fc.assert(property, { seed, numRuns: runs })
  expect(Math.min(verdicts.refused, verdicts.decoded)).toBeGreaterThan(runs / 10)
})

function runFirstTest(bundle: Bundle): string {
  const name = read(original).manifest.tests?.[0].name ?? ''
  const host = { write() {}, environment: {} }
  return new Engine(bundle).run({ kind: 'test', name }, { stepLimit: 200_000, explain: false }, host).outcome
}

/** The records that a run of the first test reads. */
function recordsInUse(): [TableName, number][] {
  const bundle = read(original)
  const used = new Map<string, [TableName, number]>()
  const noting =
    <T>(table: TableName, get: (id: number) => T) =>
    (id: number) => {
      used.set(`${table} ${id}`, [table, id])
      return get(id)
    }
  runFirstTest({
    ...bundle,
    type: noting('types', bundle.type),
    signature: noting('signatures', bundle.signature),
    function: noting('functions', bundle.function),
    body: noting('bodies', bundle.body),
    global: noting('globals', bundle.global),
  })
  return [...used.values()].filter(([table, id]) => table !== 'bodies' || hasBody(bundle, id))
}

test('a run of a mutated bundle ends in a refusal or an outcome, and executes none of its text', () => {
  const records = recordsInUse()
  const ends = new Set<string>()
  const property = fc.property(fc.noBias(fc.nat()), mutation, (pick, change) => {
    const [table, id] = records[pick % records.length]
    ends.add(unlessRefused(() => runFirstTest(read(mutated(table, id, change)))))
    expect(globalThis).not.toHaveProperty('escaped')
  })
  fc.assert(property, { seed, numRuns: runs / 25, endOnFailure: true })
  expect(ends).toContain('refused')
  expect(ends.size).toBeGreaterThan(1)
})

test('no text of a bundle is executed, whatever it holds', () => {
  const bundle = read(original)
  const expected = runFirstTest(bundle)
  for (const name of injections) {
    // A call through a function pointer knows a closure by its name.
    const renamed = <T>(item: T): T => ({
      ...item,
      name: /\{closure/.test(Object(item).name) ? `{closure@${name}` : name,
    })
    const outcome = runFirstTest({
      ...bundle,
      type: (id) => renamed(bundle.type(id)),
      function: (id) => renamed(bundle.function(id)),
      body: (id) => ({ ...bundle.body(id), locals: bundle.body(id).locals.map(renamed) }),
    })
    expect(outcome).toBe(expected)
    expect(globalThis).not.toHaveProperty('escaped')
  }
})
