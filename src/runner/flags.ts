/** Turns flags into settings, checks settings that were given as options, and turns settings back into flags. */
import { isDeepStrictEqual } from 'node:util'
import { closest, distance } from 'fastest-levenshtein'
import { defaultRunOptions, type RunOptions } from '../engine/options.ts'
import { defaultSettings, type Flag, flags, type Settings, settingTypes } from './flags-table.ts'
import type { ValueType } from './flags-values.ts'

export { defaultSettings, type RunnerSettings, type Settings } from './flags-table.ts'
export type { SeedRange } from './flags-values.ts'

export type FlagErrorCode = 'unknown-flag' | 'bad-value' | 'refused-flag' | 'conflicting-flags'

export class FlagError extends Error {
  override readonly name = 'FlagError'
  readonly code: FlagErrorCode

  constructor(code: FlagErrorCode, message: string) {
    super(message)
    this.code = code
  }
}

export interface ParsedFlags {
  /** Only what the flags set, so that it can be laid over other settings with `mergeSettings`. */
  settings: Partial<Settings>
  /** All other words, in order. They are for rustc, on the final crate. */
  rustcFlags: string[]
  /** To show once: flags that were accepted, but do nothing. */
  notes: string[]
}

type Environment = Readonly<Record<string, string | undefined>>

const typeOf = (setting: string) => settingTypes[setting as keyof Settings] as ValueType<unknown>
const isOwnFlag = (word: string): boolean => /^-Z(ts)?miri/.test(word)

/** Splits the text of `MIRIFLAGS`. As in Miri, there is no quoting. */
const splitFlags = (text: string): string[] => text.split(/\s+/).filter(Boolean)

/** The flags that `MIRIFLAGS`, `MIRI_LOG` and `MIRI_BACKTRACE` stand for. */
export function environmentFlags(environment: Environment = process.env): string[] {
  const isOn = (value: string | undefined) => !['', '0', 'off'].includes(value ?? '')
  const traces = isOn(environment.MIRI_LOG) || isOn(environment.MIRI_BACKTRACE)
  return [...splitFlags(environment.MIRIFLAGS ?? ''), ...(traces ? ['-Ztsmiri-trace'] : [])]
}

/** A later flag wins over an earlier one. Throws `FlagError`. */
export function parseFlags(words: readonly string[]): ParsedFlags {
  const parsed: ParsedFlags = { settings: {}, rustcFlags: [], notes: [] }
  for (let at = 0; at < words.length; at++) {
    const isSplit = words[at] === '-Z' && isOwnFlag(`-Z${words[at + 1]}`)
    const word = isSplit ? `-Z${words[++at]}` : words[at]
    if (isOwnFlag(word)) applyFlag(word, parsed)
    else parsed.rustcFlags.push(word)
  }
  if (parsed.settings.seed !== undefined && parsed.settings.seeds) {
    throw new FlagError('conflicting-flags', 'give either `-Zmiri-seed` or `-Zmiri-many-seeds`, not both')
  }
  return parsed
}

function applyFlag(word: string, parsed: ParsedFlags): void {
  const [name, text] = word.split(/=(.*)/s) as [string, string | undefined]
  const flag = findFlag(name)
  if (flag.status === 'refused')
    throw new FlagError('refused-flag', `\`${name}\` is not supported. ${flag.summary}`)
  if (flag.status === 'noted') parsed.notes.push(`\`${name}\` does nothing. ${flag.summary}`)
  if (flag.status) return
  if (!flag.value && text !== undefined) throw new FlagError('bad-value', `\`${name}\` takes no value`)
  parsed.settings = mergeSettings(parsed.settings, flag.sets, flag.value && readValue(name, flag.value, text))
}

function findFlag(name: string): Flag {
  // A refused flag takes its sub-options, such as `-Zmiri-genmc-verbose`, with it.
  const found = flags.find(
    (flag) => flag.name === name || (flag.status === 'refused' && name.startsWith(`${flag.name}-`)),
  )
  if (found) return found
  const nearest = closest(
    name,
    flags.map((flag) => flag.name),
  )
  throw new FlagError('unknown-flag', `unknown flag \`${name}\`; the nearest is \`${nearest}\``)
}

function readValue(
  name: string,
  value: NonNullable<Flag['value']>,
  given: string | undefined,
): Partial<Settings> {
  const text = given ?? value.omitted
  if (text === undefined) {
    throw new FlagError('bad-value', `\`${name}\` needs a value, as in \`${name}=${value.placeholder}\``)
  }
  const result = typeOf(value.setting).parse(text)
  checkValue(`\`${name}\``, typeOf(value.setting), result, text)
  return { [value.setting]: result }
}

function checkValue(subject: string, type: ValueType<unknown>, value: unknown, shown: string): void {
  if (type.accepts(value)) return
  const nearest = type.choices && closest(shown, type.choices)
  const hint = nearest && distance(shown, nearest) <= 3 ? `; the nearest is \`${nearest}\`` : ''
  throw new FlagError('bad-value', `${subject} must be ${type.expected}, not \`${shown}\`${hint}`)
}

/**
 * Picks the settings out of an object that a user wrote, and checks them. `otherKeys` are the caller's own
 * options, which may stand beside them. Any other key throws `FlagError`.
 */
export function checkSettings(options: object, otherKeys: readonly string[] = []): Partial<Settings> {
  const entries = Object.entries(options).filter(
    ([key, value]) => !otherKeys.includes(key) && value !== undefined,
  )
  for (const [key, value] of entries) {
    if (!Object.hasOwn(settingTypes, key)) {
      const nearest = closest(key, [...Object.keys(settingTypes), ...otherKeys])
      throw new FlagError('unknown-flag', `unknown option \`${key}\`; the nearest is \`${nearest}\``)
    }
    if (value === null && defaultSettings[key as keyof Settings] === null) continue
    const shown = typeof value === 'object' ? JSON.stringify(value) : String(value)
    checkValue(`the option \`${key}\``, typeOf(key), value, shown)
  }
  return Object.fromEntries(entries)
}

/** A later layer wins; lists and variables add up, as when a flag is given twice. */
export function mergeSettings(...layers: readonly (Partial<Settings> | undefined)[]): Partial<Settings> {
  const merged: Record<string, unknown> = {}
  for (const [key, value] of layers.flatMap((layer) => Object.entries(layer ?? {}))) {
    if (value === undefined) continue
    const { combine } = typeOf(key)
    merged[key] = combine && key in merged ? combine(merged[key], value) : value
  }
  return merged
}

/** The part of the settings that the engine takes. */
export function engineOptions(settings: Partial<Settings>): Partial<RunOptions> {
  const entries = Object.entries(settings).filter(([key]) => Object.hasOwn(defaultRunOptions, key))
  const options: Partial<RunOptions> = Object.fromEntries(entries)
  // Weak memory is built on the race detector's clocks.
  if (options.dataRaceDetector === false) options.weakMemory = false
  if (settings.profileFolder) options.profile = true
  return options
}

/** The flags that give these settings, for the command that repeats a run. `args` and `coverage` have none. */
export function formatFlags(settings: Partial<Settings>): string[] {
  const isDefault = ([key, value]: [string, unknown]) =>
    isDeepStrictEqual(value, defaultSettings[key as keyof Settings])
  const wanted = new Map<string, unknown>(
    Object.entries(settings).filter((entry) => entry[1] !== undefined && !isDefault(entry)),
  )
  const words: string[] = []
  // The flags that set most come first, so that one flag stands for several where it can.
  const breadth = (flag: Flag) => Object.keys(flag.sets ?? {}).length
  for (const { name, sets, value } of flags.toSorted((a, b) => breadth(b) - breadth(a))) {
    if (value && wanted.has(value.setting)) {
      words.push(
        ...typeOf(value.setting)
          .format(wanted.get(value.setting))
          .map((text) => `${name}=${text}`),
      )
    } else if (!value && sets && isSetBy(sets, settings, wanted)) {
      words.push(name)
      for (const key of Object.keys(sets)) wanted.delete(key)
    }
  }
  return words
}

function isSetBy(
  sets: Partial<Settings>,
  settings: Partial<Settings>,
  wanted: ReadonlyMap<string, unknown>,
): boolean {
  const effective: Record<string, unknown> = engineOptions(settings)
  const entries = Object.entries(sets)
  return (
    entries.some(([key]) => wanted.has(key)) &&
    entries.every(([key, value]) => (effective[key] ?? wanted.get(key)) === value)
  )
}
