/** The kinds of value that settings have: how each is checked, read from a flag, and written as one. */

export interface ValueType<T> {
  /** Completes "must be …". */
  readonly expected: string
  /** The only words allowed, if there is such a list. */
  readonly choices?: readonly string[]
  accepts(value: unknown): boolean
  /** What the text of a flag stands for. It is checked afterwards, so bad text may give anything. */
  parse(text: string): unknown
  /** One text for each time that the flag is given. */
  format(value: T): string[]
  /** For a flag that adds up when it is given again. */
  combine?(earlier: T, later: T): T
}

/** The seeds `from` up to, but without, `to`. */
export interface SeedRange {
  from: number
  to: number
}

const parseWhole = (text: string): number => (/^\d+$/.test(text) ? Number(text) : Number.NaN)
const isWhole = (value: unknown): value is number => Number.isSafeInteger(value) && (value as number) >= 0
const isName = (value: unknown): boolean => typeof value === 'string' && value !== ''
const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value)

function scalar<T>(expected: string, accepts: (value: unknown) => boolean, parse: (text: string) => unknown) {
  const type: ValueType<T> = { expected, accepts, parse, format: (value) => [String(value)] }
  return type
}

export const onOrOff = scalar<boolean>('true or false', (value) => typeof value === 'boolean', Boolean)

export const name = scalar<string>('a name', isName, String)

export const rate = scalar<number>(
  'a number from 0 to 1',
  (value) => typeof value === 'number' && value >= 0 && value <= 1,
  (text) => (text.trim() === '' ? Number.NaN : Number(text)),
)

export function whole(least: number, most = Number.MAX_SAFE_INTEGER): ValueType<number> {
  const range = most === Number.MAX_SAFE_INTEGER ? `of ${least} or more` : `from ${least} to ${most}`
  return scalar(
    `a whole number ${range}`,
    (value) => isWhole(value) && value >= least && value <= most,
    parseWhole,
  )
}

/** Miri's seeds have 64 bits. Those past JavaScript's safe integers are folded into that range. */
export const seed = scalar<number>('a whole number from 0 to 2^64 - 1', isWhole, (text) =>
  /^\d+$/.test(text) && BigInt(text) < 2n ** 64n ? Number(BigInt.asUintN(53, BigInt(text))) : Number.NaN,
)

export const pageSize: ValueType<number> = {
  expected: 'a power of two (kibibytes in the flag; bytes, 1024 or more, in the option)',
  accepts: (value) => isWhole(value) && value >= 1024 && Number.isInteger(Math.log2(value)),
  parse: (text) => parseWhole(text) * 1024,
  format: (value) => [String(value / 1024)],
}

export const seedRange: ValueType<SeedRange> = {
  expected: 'a range that is not empty, such as `0..16` or `..16` (`{ from: 0, to: 16 }` in the option)',
  accepts: (value) => isRecord(value) && isWhole(value.from) && isWhole(value.to) && value.from < value.to,
  parse(text) {
    const [, from, to] = /^(\d*)\.\.(\d+)$/.exec(text) ?? []
    return { from: Number(from || 0), to: Number(to) }
  },
  format: ({ from, to }) => [`${from}..${to}`],
}

/** `spellings` gives the flag's word for each value, where it is not the value itself. */
export function oneOf<const T extends string>(values: readonly T[], spellings: readonly string[] = values) {
  const spelt = spellings === values ? '' : ` (${spellings.join(', ')} in the flag)`
  const type: ValueType<T> = {
    expected: `one of ${values.join(', ')}${spelt}`,
    choices: values,
    accepts: (value) => values.includes(value as T),
    parse: (text) => values[spellings.indexOf(text)] ?? text,
    format: (value) => [spellings[values.indexOf(value)]],
  }
  return type
}

export const fileSystemStart: ValueType<boolean | 'workspace'> = {
  expected: '`empty` or `workspace` (true, false or "workspace" in the option)',
  accepts: (value) => typeof value === 'boolean' || value === 'workspace',
  parse: (text) => text === 'empty' || text,
  format: (value) => (value ? [value === true ? 'empty' : value] : []),
}

export function listOf<T>(item: ValueType<T>): ValueType<readonly T[]> {
  return {
    expected: `a list in which each item is ${item.expected}`,
    accepts: (value) => Array.isArray(value) && value.every(item.accepts),
    parse: (text) => text.split(',').map(item.parse),
    format: (value) => value.flatMap(item.format),
    combine: (earlier, later) => [...new Set([...earlier, ...later])],
  }
}

export const programArguments: ValueType<readonly string[]> = {
  expected: 'a list of strings',
  accepts: (value) => Array.isArray(value) && value.every((item) => typeof item === 'string'),
  parse: (text) => [text],
  format: (value) => [...value],
}

export const variables: ValueType<Readonly<Record<string, string>>> = {
  expected: '`NAME=value` (an object of strings in the option)',
  accepts: (value) => isRecord(value) && Object.values(value).every((item) => typeof item === 'string'),
  parse(text) {
    const at = text.indexOf('=')
    return at > 0 ? { [text.slice(0, at)]: text.slice(at + 1) } : undefined
  },
  format: (value) => Object.entries(value).map(([key, text]) => `${key}=${text}`),
  combine: (earlier, later) => ({ ...earlier, ...later }),
}
