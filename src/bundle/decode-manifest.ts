/** Records of the `program` table. */
import type { Annotation, Coverable, ExportedSymbol, Manifest, Start, Target, TestInfo } from './bundle.ts'
import type { Container } from './container.ts'
import type { Cursor } from './cursor.ts'

const programRecords = { manifest: 0, tests: 1, system: 2, coverable: 3 }
const startKinds = [null, 'main', 'miri-start'] as const

type SystemItems = Pick<Manifest, 'systemTypes' | 'systemConstants'>

export const hasSoundKeys = ({ version }: Container): boolean => version > 1

export function readManifest(container: Container): Manifest {
  let system: SystemItems | undefined
  const systemItems = () => (system ??= container.read('program', programRecords.system, decodeSystemItems))
  return container.read('program', programRecords.manifest, (cursor) => ({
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
    tests: readTests(container),
    get systemTypes() {
      return systemItems().systemTypes
    },
    get systemConstants() {
      return systemItems().systemConstants
    },
  }))
}

export function readCoverable(container: Container): Coverable[] {
  return container.read('program', programRecords.coverable, (cursor) => cursor.list(decodeCoverable))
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

function readTests(container: Container): TestInfo[] | null {
  const tests = container.read('program', programRecords.tests, (cursor) =>
    cursor.flag() ? cursor.list(decodeTest) : null,
  )
  return tests && !hasSoundKeys(container) ? tests.map((test) => ({ ...test, fingerprint: null })) : tests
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
