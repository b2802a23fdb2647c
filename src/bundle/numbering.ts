/** How a bundle's ids map to those of the group that it is read into. See `group.ts`. */

/** How many items each table has, and so which ids are valid. */
export interface Counts {
  readonly types: number
  readonly signatures: number
  readonly functions: number
  readonly bodies: number
  readonly globals: number
  readonly spans: number
  readonly files: number
}

/** In the order of the file. */
export const countedTables = [
  'types',
  'signatures',
  'functions',
  'bodies',
  'globals',
  'spans',
  'files',
] as const

export function countsBy(count: (table: keyof Counts) => number): Counts {
  return Object.fromEntries(countedTables.map((table) => [table, count(table)])) as Record<
    keyof Counts,
    number
  >
}

export const noRecords: Counts = countsBy(() => 0)

/** The ids of one table. Those of the base stay as they are, and the rest move up by `shift`. */
export class IdRange {
  readonly count: number
  readonly inBase: number
  readonly shift: number

  constructor(count: number, inBase: number, shift: number) {
    this.count = count
    this.inBase = inBase
    this.shift = shift
  }

  toGroup(id: number): number {
    return id < this.inBase ? id : id + this.shift
  }

  toBundle(id: number): number {
    return id < this.inBase ? id : id - this.shift
  }
}

export type Numbering = Readonly<Record<keyof Counts, IdRange>>

export function numberingOf(counts: Counts, base = noRecords, shifts = noRecords): Numbering {
  const ranges = countedTables.map((table) => [table, new IdRange(counts[table], base[table], shifts[table])])
  return Object.fromEntries(ranges)
}
