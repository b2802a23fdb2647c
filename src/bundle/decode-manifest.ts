/** Records of the `program` table. */
import type { Annotation, Coverable, ExportedSymbol, Manifest, Start, Target, TestInfo } from './bundle.ts'
import { type Container, spansInRecord } from './container.ts'
import type { Cursor } from './cursor.ts'
import type { FunctionId } from './ids.ts'
import { type Counts, countsBy, type Numbering, numberingOf } from './numbering.ts'

const programRecords = { manifest: 0, tests: 1, system: 2, coverable: 3, base: 4 }
const startKinds = [null, 'main', 'miri-start'] as const

type SystemItems = Pick<Manifest, 'systemTypes' | 'systemConstants'>

/** The records at the start of each table that do not depend on the crate. */
export interface Base {
  readonly counts: Counts
  /** A run that needs no other record. */
  readonly idle: { readonly start: FunctionId; readonly main: FunctionId }
  readonly idleTest: FunctionId | null
}

export function readBase(container: Container): Base | null {
  if (container.counts.program <= programRecords.base) return null
  return container.read('program', programRecords.base, numberingOf(container.idLimits), (cursor) => {
    if (!cursor.flag()) return null
    const records = countsBy((table) => cursor.below(container.counts[table] + 1, 'a number of records'))
    const counts = { ...records, spans: records.spans * spansInRecord }
    // The first span and the first file stand for "none before" in a record, so they must not move.
    if (counts.spans === 0 || counts.files === 0) cursor.fail('has a base with no positions')
    const inBase = () => cursor.below(counts.functions, 'the id of a function of the base')
    return { counts, idle: { start: inBase(), main: inBase() }, idleTest: cursor.isNull() ? null : inBase() }
  })
}

export function readManifest(container: Container, numbering: Numbering): Manifest {
  let system: SystemItems | undefined
  const systemItems = () =>
    (system ??= container.read('program', programRecords.system, numbering, decodeSystemItems))
  return container.read('program', programRecords.manifest, numbering, (cursor) => ({
    crate: cursor.text(),
    rustcVersion: cursor.text(),
    target: decodeTarget(cursor),
    panicStrategy: cursor.flag() ? 'unwind' : 'abort',
    start: decodeStart(cursor),
    languageItems: {
      panicCannotUnwind: cursor.function(),
      panicInCleanup: cursor.function(),
      panicNounwind: cursor.function(),
      panic: cursor.function(),
      location: cursor.type(),
    },
    symbols: cursor.list(decodeSymbol),
    linkSections: cursor.list(() => ({ section: cursor.text(), global: cursor.global() })),
    tests: readTests(container, numbering),
    get systemTypes() {
      return systemItems().systemTypes
    },
    get systemConstants() {
      return systemItems().systemConstants
    },
  }))
}

export function readCoverable(container: Container, numbering: Numbering): Coverable[] {
  return container.read('program', programRecords.coverable, numbering, (cursor) =>
    cursor.list(decodeCoverable),
  )
}

function decodeCoverable(cursor: Cursor): Coverable {
  const file = cursor.file()
  const lines = cursor.list(() => cursor.ordinal())
  const unsafeBlocks = cursor.list(() => ({
    file,
    line: cursor.ordinal(),
    column: cursor.ordinal(),
    endLine: cursor.ordinal(),
    endColumn: cursor.ordinal(),
  }))
  return { file, lines, unsafeBlocks }
}

function decodeTarget(cursor: Cursor): Target {
  return {
    triple: cursor.text(),
    os: cursor.text(),
    arch: cursor.text(),
    env: cursor.text(),
    pointerSize: cursor.flag() ? 8 : 4,
    littleEndian: cursor.flag(),
    features: cursor.list(() => cursor.text()),
  }
}

function decodeStart(cursor: Cursor): Start | null {
  const kind = cursor.choice(startKinds)
  switch (kind) {
    case null:
      return null
    case 'main':
      return { kind, start: cursor.function(), main: cursor.function(), sigpipe: cursor.below(256, 'a byte') }
    case 'miri-start':
      return { kind, function: cursor.function() }
  }
}

function decodeSymbol(cursor: Cursor): ExportedSymbol {
  return {
    name: cursor.text(),
    weak: cursor.flag(),
    crate: cursor.text(),
    item: cursor.flag()
      ? { kind: 'static', global: cursor.global() }
      : { kind: 'function', function: cursor.function() },
  }
}

function readTests(container: Container, numbering: Numbering): TestInfo[] | null {
  const tests = container.read('program', programRecords.tests, numbering, (cursor) =>
    cursor.flag() ? cursor.list(decodeTest) : null,
  )
  return tests && !container.hasSoundKeys ? tests.map((test) => ({ ...test, fingerprint: null })) : tests
}

function decodeTest(cursor: Cursor): TestInfo {
  const identity = { name: cursor.text(), span: cursor.span(), function: cursor.function() }
  const [ignored, reason] = [cursor.flag(), cursor.optionalText()]
  const [shouldPanic, expected] = [cursor.flag(), cursor.optionalText()]
  return {
    ...identity,
    ignore: ignored ? { reason } : null,
    shouldPanic: shouldPanic ? { expected } : null,
    annotations: cursor.list(decodeAnnotation),
    fingerprint: decodeFingerprint(cursor),
  }
}

function decodeAnnotation(cursor: Cursor): Annotation {
  return {
    name: cursor.text(),
    args: cursor.list(() => ({ key: cursor.optionalText(), value: cursor.optionalText() })),
  }
}

function decodeFingerprint(cursor: Cursor): string {
  const fingerprint = cursor.text()
  return /^[0-9a-f]{32}$/.test(fingerprint) ? fingerprint : cursor.fail('has a malformed fingerprint')
}

function decodeSystemItems(cursor: Cursor): SystemItems {
  return {
    systemTypes: new Map(cursor.list(() => [cursor.text(), cursor.type()])),
    systemConstants: new Map(cursor.list(() => [cursor.text(), cursor.signed()])),
  }
}
