/** Records of the tables of signatures, functions, globals, spans, files and sources. */
import type {
  AssemblyOperand,
  FunctionInfo,
  GenericArgument,
  Global,
  GlobalData,
  Implementation,
  Signature,
  SourceFile,
  Span,
} from './bundle.ts'
import type { Cursor } from './cursor.ts'
import { decodeRanges } from './decode-type.ts'
import type { ByteSize, FunctionId } from './ids.ts'

const implementationKinds = ['mir', 'intrinsic', 'foreign', 'virtual', 'missing', 'assembly'] as const
const globalKinds = ['data', 'vtable', 'function', 'type-id', 'extern', 'missing'] as const
const origins = ['user', 'dependency', 'std'] as const

export function decodeSignature(cursor: Cursor): Signature {
  const convention = cursor.text()
  const parameters = cursor.list(() => cursor.type())
  return {
    convention,
    parameters,
    result: cursor.type(),
    fixedCount: cursor.isNull() ? null : cursor.below(parameters.length + 1, 'a number of parameters'),
    canUnwind: cursor.flag(),
  }
}

export interface FunctionRecord {
  readonly info: FunctionInfo
  /** Its record in the table of bodies. */
  readonly body: number | null
}

export function decodeFunction(cursor: Cursor, id: FunctionId): FunctionRecord {
  const info = {
    id,
    name: cursor.text(),
    crate: cursor.text(),
    span: cursor.span(),
    signature: cursor.signature(),
    trackCaller: cursor.flag(),
    targetFeatures: cursor.list(() => cursor.text()),
    unstableAddress: cursor.flag(),
    implementation: decodeImplementation(cursor),
  }
  return { info, body: cursor.body() }
}

function decodeImplementation(cursor: Cursor): Implementation {
  const kind = cursor.choice(implementationKinds)
  switch (kind) {
    case 'mir':
      return { kind }
    case 'intrinsic':
      return { kind, name: cursor.text(), generics: cursor.list(decodeGeneric), hasFallback: cursor.flag() }
    case 'foreign':
      return { kind, symbol: cursor.text() }
    case 'virtual':
      return { kind, slot: cursor.index(), dynamic: cursor.type() }
    case 'missing':
      return { kind, reason: cursor.text() }
    case 'assembly':
      return {
        kind,
        template: cursor.text(),
        isAttSyntax: cursor.flag(),
        mayAccessMemory: cursor.flag(),
        operands: cursor.list(decodeAssemblyOperand),
      }
  }
}

function decodeAssemblyOperand(cursor: Cursor): AssemblyOperand {
  return {
    register: cursor.optionalText(),
    isExplicit: cursor.flag(),
    hasInput: cursor.flag(),
    hasOutput: cursor.flag(),
  }
}

function decodeGeneric(cursor: Cursor): GenericArgument {
  if (cursor.flag()) return { kind: 'type', type: cursor.type() }
  return { kind: 'constant', leaves: cursor.list(() => cursor.unsigned()) }
}

export function decodeGlobal(cursor: Cursor, pointerSize: ByteSize): Global {
  const kind = cursor.choice(globalKinds)
  switch (kind) {
    case 'data':
      return decodeData(cursor, pointerSize)
    case 'vtable':
      return {
        kind,
        type: cursor.type(),
        traits: cursor.text(),
        drop: cursor.function(),
        methods: cursor.list(() => (cursor.isNull() ? null : cursor.function())),
        upcasts: cursor.list(() => ({ traits: cursor.text(), vtable: cursor.global() })),
      }
    case 'function':
      return { kind, function: cursor.function() }
    case 'type-id':
      return { kind, type: cursor.type() }
    case 'extern':
      return {
        kind,
        symbol: cursor.text(),
        type: cursor.type(),
        weak: cursor.flag(),
        mutable: cursor.hasMore ? cursor.flag() : null,
      }
    case 'missing':
      return { kind, reason: cursor.text() }
  }
}

function decodeData(cursor: Cursor, pointerSize: ByteSize): GlobalData {
  const name = cursor.optionalText()
  const span = cursor.isNull() ? null : cursor.span()
  const [size, align, mutable, bytes] = [cursor.size(), cursor.alignment(), cursor.flag(), cursor.bytes()]
  if (bytes.length > size) cursor.fail('has more bytes than its size')
  const uninitialized = decodeRanges(cursor, size)
  let end = 0
  const relocations = cursor.list(() => {
    const offset = cursor.size()
    if (offset < end || offset + pointerSize > size) cursor.fail('has a pointer out of place')
    end = offset + pointerSize
    return { offset, global: cursor.global() }
  })
  return { kind: 'data', name, span, size, align, mutable, bytes, uninitialized, relocations }
}

/** The span at `position` in its record. Runs ask for few and scattered ones, so the others are not built. */
export function decodeSpan(cursor: Cursor, position: number): Span {
  for (let at = 0, file = 0, line = 0; ; at++) {
    file = cursor.fileAfter(file)
    line = cursor.ordinalAfter(line)
    const column = cursor.ordinal()
    const endLine = line + cursor.index()
    const endColumn = cursor.ordinalAfter(column)
    if (at === position) return { file, line, column, endLine, endColumn }
  }
}

export function decodeFile(cursor: Cursor): SourceFile {
  return { path: cursor.text(), origin: cursor.choice(origins) }
}

/** The text of a file's lines, by their number. */
export function decodeSource(cursor: Cursor): Map<number, string> {
  return new Map(cursor.list(() => [cursor.ordinal(), cursor.text()]))
}
