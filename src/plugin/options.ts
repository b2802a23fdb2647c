import { environmentFlags, FlagError, type Settings } from '../runner/flags.ts'
import type { Override } from '../runner/index.ts'
import { checkOverride } from '../runner/plan.ts'
import { layerSettings, readSettings, type SettingsInput } from '../runner/settings-input.ts'

interface OwnOptions {
  /** Globs for crates (a folder, or its `Cargo.toml`), bundles and single `.rs` files. */
  include?: readonly string[]
  exclude?: readonly string[]
  /** Target triples. Each test of a crate runs once for each; by default, for the host's. */
  targets?: readonly string[]
  /** For `cargo test`, such as `--all-features` or `--lib`. */
  cargoArgs?: readonly string[]
  /** Set up a missing toolchain, which can take many minutes, instead of saying how to. */
  setUp?: boolean
  /** Annotations by test name, for crates that one cannot edit. */
  overrides?: readonly Override[]
  /** Also run the ignored tests, or only them. */
  ignored?: 'skip' | 'include' | 'only'
  /** `skip` turns the outcome `unsupported` into a skip with its reason. */
  unsupported?: 'fail' | 'skip'
  /** Fail a test whose own annotation would let it reach the host. */
  requireIsolation?: boolean
  /** Print the report of each finding that a test expected. */
  showExpected?: boolean
  /** Milliseconds for each run; 0 for no limit. By default, the framework's `testTimeout`. */
  timeout?: number
  /** Do not run a test that passed while the code that it can reach is unchanged. On by default. */
  cache?: boolean
  /** How many tests run at once. By default, one for each core. */
  jobs?: number
  /** The JavaScript heap of one run, in megabytes. */
  memoryLimitMb?: number
}

/** Each of Miri's flags is an option too. */
export interface TsmiriOptions extends OwnOptions, SettingsInput {}

interface Flags {
  settings: Partial<Settings>
  rustcFlags: string[]
  /** To show once. */
  notes: string[]
}

export interface ResolvedOptions extends OwnOptions, Flags {
  /** What the flags were laid together from. A crate's `[env]` may replace the shell's layer. */
  flagLayers: (Flags & { isShell: boolean })[]
}

/** Checked code is slow, and a first build is slower: the usual five seconds would fail sound tests. */
export const defaultTimeoutMs = 120_000

type Rule = readonly [expected: string, accepts: (value: unknown) => boolean]

const strings: Rule = [
  'a list of strings',
  (value) => Array.isArray(value) && value.every((item) => typeof item === 'string'),
]
const onOrOff: Rule = ['true or false', (value) => typeof value === 'boolean']
const atLeast = (least: number): Rule => [
  `a whole number of ${least} or more`,
  (value) => Number.isInteger(value) && (value as number) >= least,
]
const oneOf = (...words: string[]): Rule => [
  `one of ${words.join(', ')}`,
  (value) => words.includes(value as string),
]

const rules: Record<keyof OwnOptions, Rule> = {
  include: strings,
  exclude: strings,
  targets: strings,
  cargoArgs: [
    'a list of strings with no `--` (the option `args` gives a program its arguments)',
    (value) => strings[1](value) && !(value as string[]).includes('--'),
  ],
  setUp: onOrOff,
  overrides: ['a list', Array.isArray],
  ignored: oneOf('skip', 'include', 'only'),
  unsupported: oneOf('fail', 'skip'),
  requireIsolation: onOrOff,
  showExpected: onOrOff,
  timeout: atLeast(0),
  cache: onOrOff,
  jobs: atLeast(1),
  memoryLimitMb: atLeast(16),
}

function ownOptions(options: TsmiriOptions): OwnOptions {
  const own: Record<string, unknown> = {}
  for (const [key, [expected, accepts]] of Object.entries(rules)) {
    const value = options[key as keyof OwnOptions]
    if (value === undefined) continue
    if (!accepts(value)) {
      throw new FlagError(
        'bad-value',
        `the option \`${key}\` must be ${expected}, not ${JSON.stringify(value)}`,
      )
    }
    own[key] = value
  }
  return own
}

const shellMark = Symbol('shell')

/** What the shell asks for. It wins over a config file. */
export function environmentOptions(): TsmiriOptions & { [shellMark]: true } {
  const ignored = (process.env.TSMIRI_IGNORED || undefined) as OwnOptions['ignored']
  return { flags: environmentFlags(), ignored, [shellMark]: true }
}

function withFlags(own: OwnOptions, flagLayers: ResolvedOptions['flagLayers']): ResolvedOptions {
  return {
    ...own,
    flagLayers,
    settings: layerSettings(...flagLayers.map((layer) => layer.settings)),
    rustcFlags: flagLayers.flatMap((layer) => layer.rustcFlags),
    notes: flagLayers.flatMap((layer) => layer.notes),
  }
}

/** Checks each layer, and lays it over those before. Throws `FlagError`. */
export function resolveOptions(...layers: readonly TsmiriOptions[]): ResolvedOptions {
  const flagLayers = layers.map((layer) => ({
    ...readSettings(layer, Object.keys(rules)),
    isShell: shellMark in layer,
  }))
  const own = layers.map(ownOptions)
  const overrides = own.flatMap((layer) => layer.overrides ?? [])
  overrides.forEach(checkOverride)
  return withFlags(Object.assign({}, ...own, { overrides }), flagLayers)
}

/** The options where cargo sets these variables, which may hold another `MIRIFLAGS`. Throws `FlagError`. */
export function optionsUnder(
  options: ResolvedOptions,
  variables: Readonly<Record<string, string>>,
): ResolvedOptions {
  if (!Object.keys(variables).some((name) => name.startsWith('MIRI'))) return options
  const shell = {
    ...readSettings({ flags: environmentFlags({ ...process.env, ...variables }) }),
    isShell: true,
  }
  return withFlags(
    options,
    options.flagLayers.map((layer) => (layer.isShell ? shell : layer)),
  )
}

/** Options reach other processes as JSON, which has no regular expressions. */
export function portable<Options extends OwnOptions>(options: Options): Options {
  const overrides = options.overrides?.map((override) => {
    const { test } = override
    return typeof test === 'string'
      ? override
      : { ...override, test: { source: test.source, flags: test.flags } }
  })
  return overrides ? { ...options, overrides } : options
}
