/** Reads the values of one record in order, checking the type and range of each. */
import { BundleError } from './error.ts'
import type { ByteSize, FileId, FunctionId, GlobalId, Int, SignatureId, SpanId, TypeId } from './ids.ts'
import type { IdRange, Numbering } from './numbering.ts'
import type { Values } from './values.ts'

/** rustc's own limit. */
const maxAlignment = 2 ** 29
const largeInteger = /^-?[1-9]\d{15,38}$/
const minInteger = -(2n ** 127n)
const maxInteger = 2n ** 128n - 1n

export class Cursor {
  private readonly values: Values
  private readonly numbering: Numbering
  private readonly describe: () => string

  /** `describe` names the bundle and the record, for errors. */
  constructor(values: Values, numbering: Numbering, describe: () => string) {
    this.values = values
    this.numbering = numbering
    this.describe = describe
  }

  fail(problem: string): never {
    throw new BundleError(`${this.describe()} ${problem}`)
  }

  private expected(what: string): never {
    if (this.values.remaining < 0) this.fail(`ends where ${what} is due`)
    this.fail(
      `has something other than ${what} at position ${this.values.length - this.values.remaining - 1}`,
    )
  }

  /** Checks that the whole record was read. */
  end(): void {
    if (!this.values.isFinished) this.fail('does not end after its last value')
  }

  /** Whether values are left, as where a later format has added some. */
  get hasMore(): boolean {
    return this.values.remaining > 0
  }

  /** Consumes the next value if it is null. */
  isNull(): boolean {
    return this.values.takeNull()
  }

  flag(): boolean {
    const value = this.values.next()
    return typeof value === 'boolean' ? value : this.expected('a boolean')
  }

  text(): string {
    const value = this.values.next()
    return typeof value === 'string' ? value : this.expected('a string')
  }

  optionalText(): string | null {
    return this.isNull() ? null : this.text()
  }

  bytes(): Uint8Array {
    const value = this.values.next()
    return value instanceof Uint8Array ? value : this.expected('a byte string')
  }

  /** An integer from 0 up to, but without, `limit`. */
  below(limit: number, what: string): number {
    const value = this.values.next()
    if (typeof value === 'number' && value >>> 0 === value && value < limit) return value >>> 0
    this.expected(what)
  }

  /** A position in a list, a line or a column. */
  index(): number {
    return this.below(2 ** 31, 'an index')
  }

  /** A line or column. */
  ordinal(): number {
    return this.index() || this.expected('a positive number')
  }

  /** The length of a list that follows, which cannot have more items than the record has values left. */
  count(): number {
    return this.below(this.values.remaining, 'the length of a list')
  }

  list<T>(read: (cursor: this, index: number) => T): T[] {
    const items: T[] = []
    for (let index = 0, count = this.count(); index < count; index++) items.push(read(this, index))
    return items
  }

  choice<T>(cases: readonly T[]): T {
    return cases[this.below(cases.length, 'a known case')]
  }

  signed(): Int {
    const value = this.values.next()

    if (typeof value === 'number' && Number.isSafeInteger(value)) return value
    if (typeof value === 'string' && largeInteger.test(value)) {
      const large = BigInt(value)
      if (!Number.isSafeInteger(Number(large)) && large >= minInteger && large <= maxInteger) return large
    }
    this.expected('an integer')
  }

  unsigned(): Int {
    const value = this.signed()
    return value >= 0 ? value : this.expected('an unsigned integer')
  }

  /** Rounded above 2^53. No run can allocate a value of that size. */
  size(): ByteSize {
    const value = Number(this.unsigned())
    return value <= 2 ** 64 ? value : this.expected('a size')
  }

  alignment(): ByteSize {
    const value = this.below(maxAlignment + 1, 'an alignment')
    return value > 0 && (value & (value - 1)) === 0 ? value : this.expected('an alignment')
  }

  /** The width of an integer or pointer. */
  scalarSize(): ByteSize {
    const value = this.alignment()
    return value <= 16 ? value : this.expected('the size of a scalar')
  }

  private id(range: IdRange, what: string): number {
    return range.toGroup(this.below(range.count, what))
  }

  private idAfter(previous: number, range: IdRange, what: string): number {
    return range.toGroup(this.after(range.toBundle(previous), 0, range.count, what))
  }

  type(): TypeId {
    return this.id(this.numbering.types, 'the id of a type')
  }

  signature(): SignatureId {
    return this.id(this.numbering.signatures, 'the id of a signature')
  }

  function(): FunctionId {
    return this.id(this.numbering.functions, 'the id of a function')
  }

  /** The position of a body in its table, or null. */
  body(): number | null {
    return this.isNull() ? null : this.id(this.numbering.bodies, 'the id of a body')
  }

  global(): GlobalId {
    return this.id(this.numbering.globals, 'the id of a global')
  }

  file(): FileId {
    return this.id(this.numbering.files, 'the id of a file')
  }

  span(): SpanId {
    return this.id(this.numbering.spans, 'the id of a span')
  }

  /** Spans and files may be written as their distance from an earlier one. */
  spanAfter(previous: SpanId): SpanId {
    return this.idAfter(previous, this.numbering.spans, 'the id of a span')
  }

  fileAfter(previous: FileId): FileId {
    return this.idAfter(previous, this.numbering.files, 'the id of a file')
  }

  ordinalAfter(previous: number): number {
    return this.after(previous, 1, 2 ** 31, 'a positive number')
  }

  /** A number from `least` up to, but without, `limit`, written as its distance from `previous`. */
  after(previous: number, least: number, limit: number, what: string): number {
    const step = this.values.next()
    const value = typeof step === 'number' ? previous + step : -1
    return value >>> 0 === value && value >= least && value < limit ? value >>> 0 : this.expected(what)
  }
}
