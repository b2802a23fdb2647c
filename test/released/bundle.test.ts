/** A bundle of format 1, as the release committed it. */
import { createHash } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { BundleError, readBundle } from '../../src/bundle/index.ts'
import type { Body } from '../../src/bundle/mir.ts'
import type { Outcome } from '../../src/engine/outcome.ts'
import { temporaryFolder, tsmiri } from '../support/command.ts'
import { recorded, releasedFile } from './support.ts'

const path = releasedFile('project/bundles/failing.mirb')

const sha256 = (data: string | Uint8Array) => createHash('sha256').update(data).digest('hex')

test.each([
  ['project/bundles/failing.mirb', '70e59cb12c8679ff48a365a09dfaedcc8d653ec9aecb5ffc22393579cbe503c8'],
  ['schedules/schedules.mirb', '6a4d93e3dcfeff6b0c754391a88206cecb6a883adfe3b6f9f8c5942f65317a1a'],
])('%s has not been regenerated', (file, digest) => {
  expect(sha256(readFileSync(releasedFile(file)))).toBe(digest)
})

/** The records of a table, up to the first that is refused. A count that falls short shows damage. */
function readAll<Item>(read: (id: number) => Item): Item[] {
  const items: Item[] = []
  try {
    for (;;) items.push(read(items.length))
  } catch (error) {
    if (error instanceof BundleError) return items
    throw error
  }
}

function summary(rows: readonly unknown[]): string {
  const text = JSON.stringify(rows, (_, value) => (typeof value === 'bigint' ? `${value}` : value))
  return `${rows.length} rows, ${sha256(text).slice(0, 16)}`
}

/** The reader makes marks of the `Retag` statements. This puts them back, which shows that none is lost. */
function storedKinds({ blocks, parameters, keptParameters }: Body): string[][] {
  const kinds = blocks.map(({ statements, terminator }) => [
    ...statements.flatMap((each) => {
      if (each.kind !== 'assign' || each.retagging === 'keep') return [each.kind]
      return each.value.kind === 'unchanged' ? ['retag'] : ['assign', 'retag']
    }),
    terminator.kind,
  ])
  for (const { terminator: call } of blocks) {
    if (call.kind === 'call' && call.retagging !== 'keep') kinds[call.target as number].unshift('retag')
  }
  kinds[0].unshift(...parameters.slice(keptParameters.length).map(() => 'retag'))
  return kinds
}

// Only named facts go into a digest, so that a reader may give a record more fields.
test('each of its records is decoded, and says what it did', () => {
  const bundle = readBundle(readFileSync(path), path)
  const functions = readAll(bundle.function)
  const bodies = functions
    .filter(({ implementation: how }) => how.kind === 'mir' || (how.kind === 'intrinsic' && how.hasFallback))
    .map(({ id }) => bundle.body(id))
  const spans = readAll(bundle.span)
  const { tests, symbols, systemTypes, systemConstants } = bundle.manifest
  const tables = {
    types: readAll(bundle.type).map(({ name, kind, size, align }) => [name, kind, size, align]),
    signatures: readAll(bundle.signature).map((each) => [each.convention, each.parameters, each.result]),
    functions: functions.map((each) => [each.name, each.span, each.signature, each.implementation.kind]),
    bodies: bodies.map((body) => [body.locals.map(({ type }) => type), storedKinds(body)]),
    globals: readAll(bundle.global).map((each) =>
      each.kind === 'data' ? [each.size, [...each.bytes], each.relocations.length] : each.kind,
    ),
    spans: spans.map((each) => [each.file, each.line, each.column, each.endLine, each.endColumn]),
    files: readAll(bundle.file).map((each) => [each.path, each.origin]),
    sources: spans.map(({ file, line }) => bundle.sourceLine(file, line)),
    tests: (tests ?? []).map((each) => [each.name, each.function, each.annotations.length]),
    symbols: symbols.map(({ name }) => name),
    system: [...systemTypes, ...systemConstants],
    coverable: bundle.coverable().map((each) => [each.file, each.lines, each.unsafeBlocks.length]),
  }
  const summaries = Object.entries(tables).map(([name, rows]) => [name, summary(rows)])
  expect(Object.fromEntries(summaries)).toEqual(recorded('records'))
})

function verdictOf({
  status,
  outcome,
  kind,
  message,
  frames,
}: Partial<Outcome> & { status: string }): string {
  const frame = frames?.find(({ origin }) => origin === 'user')
  const place = frame && `${frame.file}:${frame.line}:${frame.column}`
  return [status, outcome, kind, place, message].filter(Boolean).join(' | ')
}

test('each of its tests has the verdict that it had', async () => {
  const cwd = temporaryFolder()
  const options = ['--no-cache', '--jobs=1', '--outcome-file=outcomes.json']
  expect((await tsmiri(['test', path, ...options], { cwd })).exitCode).toBe(1)
  const tests: (Outcome & { name: string; status: string })[] = JSON.parse(
    readFileSync(join(cwd, 'outcomes.json'), 'utf8'),
  ).tests
  const verdicts = Object.fromEntries(tests.map((each) => [each.name, verdictOf(each)]))
  expect(verdicts).toEqual(recorded('verdicts'))
})
