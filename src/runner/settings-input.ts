/** Settings as a user writes them, in a config file, an override or a call. */
import {
  checkSettings,
  FlagError,
  mergeSettings,
  parseFlags,
  type SeedRange,
  type Settings,
} from './flags.ts'

export interface SettingsInput extends Partial<Omit<Settings, 'seeds' | 'coverage'>> {
  /** Run once for each seed. A number N stands for the seeds below N. */
  seeds?: number | SeedRange | null
  /** Miri's flags. The options beside them win. */
  flags?: readonly string[]
}

/** A later layer wins, also where one asks for a single seed and an earlier one for a search. */
export function layerSettings(...layers: readonly Partial<Settings>[]): Partial<Settings> {
  return mergeSettings(
    ...layers.map((layer) => (layer.seed === undefined ? layer : { seeds: null, ...layer })),
  )
}

/** `otherKeys` are the caller's own options. Throws `FlagError`. */
export function readSettings(
  input: SettingsInput,
  otherKeys: readonly string[] = [],
): { settings: Partial<Settings>; rustcFlags: string[]; notes: string[] } {
  const { flags = [], seeds } = input
  if (!Array.isArray(flags)) throw new FlagError('bad-value', 'the option `flags` must be a list of strings')
  const parsed = parseFlags(flags)
  const options = { ...input, seeds: typeof seeds === 'number' ? { from: 0, to: seeds } : seeds }
  return {
    ...parsed,
    settings: layerSettings(parsed.settings, checkSettings(options, ['flags', ...otherKeys])),
  }
}

/** For a run of a bundle that is already built, where a flag for rustc could do nothing. */
export function runSettings(input: SettingsInput, otherKeys: readonly string[] = []): Partial<Settings> {
  const { settings, rustcFlags } = readSettings(input, otherKeys)
  if (rustcFlags.length > 0) {
    throw new FlagError(
      'refused-flag',
      `\`${rustcFlags[0]}\` is a flag for rustc, so it cannot be set for one run`,
    )
  }
  return settings
}
