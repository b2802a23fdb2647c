/**
 * Several bundles with one base, read as if they were one. What an engine has worked out for the base then serves
 * them all. Each record is decoded when it is first asked for.
 *
 * Invariant: a run of the selected member is the same as a run of its bundle alone. The members' bases have the same
 * bytes, and name only themselves. Each member's other records get ids of their own, so no member can reach
 * another's. And the manifests agree on all that is kept from run to run.
 */
import type { Bundle, Coverable, FunctionInfo, Manifest } from './bundle.ts'
import { type Container, spansInRecord, type TableName } from './container.ts'
import type { Cursor } from './cursor.ts'
import { decodeBody } from './decode-body.ts'
import {
  decodeFile,
  decodeFunction,
  decodeGlobal,
  decodeSignature,
  decodeSource,
  decodeSpan,
} from './decode-item.ts'
import { type Base, readBase, readCoverable, readManifest } from './decode-manifest.ts'
import { decodeType } from './decode-type.ts'
import type { FileId, FunctionId } from './ids.ts'
import type { Body } from './mir.ts'
import { type Counts, countsBy, type Numbering, noRecords, numberingOf } from './numbering.ts'

/** Where some of the group's records are. */
interface Part {
  readonly container: Container
  readonly numbering: Numbering
}

export interface Member extends Part {
  readonly manifest: Manifest
}

export class BundleGroup implements Bundle {
  readonly hasSoundKeys: boolean
  readonly first: Member
  /** The selected member's. */
  manifest: Manifest
  private selected: Member
  private readonly base: Base | null
  /** The base, and then each member, in the order of their ids. */
  private readonly parts: Part[]
  private counts: Counts

  constructor(container: Container) {
    this.base = readBase(container)
    const inBase = this.base?.counts ?? noRecords
    const numbering = numberingOf(container.idLimits, inBase)
    this.first = { container, numbering, manifest: readManifest(container, numbering) }
    this.parts = [{ container, numbering: numberingOf(inBase) }, this.first]
    this.counts = container.idLimits
    this.hasSoundKeys = container.hasSoundKeys
    this.selected = this.first
    this.manifest = this.first.manifest
  }

  /** Null if the bundle has another base, or links it in another way. */
  add(container: Container): Member | null {
    const inBase = this.base?.counts
    const ownBase = readBase(container)?.counts
    if (inBase === undefined || JSON.stringify(ownBase) !== JSON.stringify(inBase)) return null
    if (!container.beginsLike(this.first.container, inBase)) return null
    const shifts = countsBy((table) => this.counts[table] - inBase[table])
    const numbering = numberingOf(container.idLimits, inBase, shifts)
    const member = { container, numbering, manifest: readManifest(container, numbering) }
    // A symbol that a member defines has an id of its own, so such a member stays alone.
    if (linkingOf(member.manifest) !== linkingOf(this.first.manifest)) return null
    this.parts.push(member)
    this.counts = countsBy((table) => container.idLimits[table] + shifts[table])
    return member
  }

  /** The packed size of what a member does not share. */
  ownBytesOf(container: Container): number {
    return container.sizeOf(container.idLimits) - container.sizeOf(this.base?.counts ?? noRecords)
  }

  select(member: Member): void {
    this.selected = member
    this.manifest = member.manifest
  }

  /** A member whose `main`, or whose one test, runs only the base, and does nothing. Null if there can be none. */
  idleMember(): Member | null {
    const { base, first } = this
    const isInBase = ({ item }: Manifest['symbols'][number]) =>
      base !== null &&
      (item.kind === 'static' ? item.global < base.counts.globals : item.function < base.counts.functions)
    if (base === null || !first.manifest.symbols.every(isInBase)) return null
    const plain = {
      name: 'idle',
      span: 0,
      ignore: null,
      shouldPanic: null,
      annotations: [],
      fingerprint: null,
    }
    const manifest: Manifest = {
      ...first.manifest,
      start: { kind: 'main', ...base.idle, sigpipe: 0 },
      tests: base.idleTest === null ? null : [{ ...plain, function: base.idleTest }],
      linkSections: first.manifest.linkSections.filter(({ global }) => global < base.counts.globals),
    }
    return { ...first, manifest }
  }

  readonly type = this.table('types', decodeType)
  readonly signature = this.table('signatures', decodeSignature)
  readonly global = this.table('globals', (cursor) => decodeGlobal(cursor, this.manifest.target.pointerSize))
  readonly file = this.table('files', decodeFile)
  private readonly functionRecord = this.table('functions', decodeFunction)
  private readonly source = this.table('files', decodeSource, 'sources')

  readonly span = sparselyCached((id) => {
    const { container, numbering } = this.partOf('spans', id)
    const own = numbering.spans.toBundle(id)
    return decodeSpan(
      container.cursorAt('spans', Math.floor(own / spansInRecord), numbering),
      own % spansInRecord,
    )
  })

  readonly function = (id: FunctionId): FunctionInfo => this.functionRecord(id).info

  readonly body = (id: FunctionId): Body =>
    this.read('bodies', this.bodyOf(id), (cursor) => decodeBody(cursor, (id) => this.function(id).signature))

  readonly bodySize = (id: FunctionId): number => {
    const body = this.bodyOf(id)
    const { container, numbering } = this.partOf('bodies', body)
    return container.lengthOf('bodies', numbering.bodies.toBundle(body))
  }

  readonly sourceLine = (file: FileId, line: number): string | undefined => this.source(file).get(line)

  readonly coverable = (): readonly Coverable[] =>
    readCoverable(this.selected.container, this.selected.numbering)

  private bodyOf(id: FunctionId): number {
    return this.functionRecord(id).body ?? this.selected.container.damaged(`function ${id} has no body`)
  }

  /** An id past the end goes to the last, which refuses it. */
  private partOf(table: keyof Counts, id: number): Part {
    const holds = ({ numbering }: Part) => id < numbering[table].count + numbering[table].shift
    return this.parts.find(holds) ?? this.parts[this.parts.length - 1]
  }

  /** `records` is the table that is read, if the ids are those of another. */
  private read<T>(
    table: keyof Counts,
    id: number,
    decode: (cursor: Cursor) => T,
    records: TableName = table,
  ): T {
    const { container, numbering } = this.partOf(table, id)
    return container.read(records, numbering[table].toBundle(id), numbering, decode)
  }

  private table<T>(
    table: keyof Counts,
    decode: (cursor: Cursor, id: number) => T,
    records?: TableName,
  ): (id: number) => T {
    return cached((id) => this.read(table, id, (cursor) => decode(cursor, id), records))
  }
}

/** What an engine takes from the manifest into the code that it keeps. */
function linkingOf({ target, panicStrategy, languageItems, symbols }: Manifest): string {
  return JSON.stringify([target, panicStrategy, languageItems, symbols])
}

/** A plain array, which the engine reads on hot paths. V8 would make a slow one of it if it had a wide gap. */
function cached<T>(load: (id: number) => T): (id: number) => T {
  const loaded: (T | undefined)[] = []
  const add = (id: number): T => {
    const item = load(id)
    if (id >= loaded.length) loaded.length = 2 * id + 1
    loaded[id] = item
    return item
  }
  return (id) => loaded[id] ?? add(id)
}

/** For spans, of which there are many, and a run asks for few. */
function sparselyCached<T>(load: (id: number) => T): (id: number) => T {
  const loaded = new Map<number, T>()
  return (id) => {
    const item = loaded.get(id) ?? load(id)
    loaded.set(id, item)
    return item
  }
}
