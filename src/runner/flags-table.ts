/** The one table of settings and of the flags that set them. Parsing, checking and the docs all come from it. */
import { defaultRunOptions, type RunOptions } from '../engine/options.ts'
import * as values from './flags-values.ts'

/** The settings that concern the runner or the report, not the engine. */
export interface RunnerSettings {
  /** Run once for each of these seeds. */
  seeds: values.SeedRange | null
  /** With `seeds`: go on after one has failed. */
  keepGoing: boolean
  /** How much of the stack a report shows. */
  backtrace: 'off' | 'short' | 'full'
  /** Dependencies whose frames a report treats as the user's own. */
  userRelevantCrates: readonly string[]
  /** The folder that profiles are written to. */
  profileFolder: string | null
}

export type Settings = RunOptions & RunnerSettings

export const defaultSettings: Readonly<Settings> = {
  ...defaultRunOptions,
  seeds: null,
  keepGoing: false,
  backtrace: 'short',
  userRelevantCrates: [],
  profileFolder: null,
}

const { listOf, name, onOrOff, oneOf, rate, whole } = values

/** A setting whose default is null may also be null. */
export const settingTypes: {
  readonly [Key in keyof Settings]: values.ValueType<NonNullable<Settings[Key]>>
} = {
  seed: values.seed,
  args: values.programArguments,
  aliasing: oneOf(['stacked', 'tree', 'none']),
  preciseInteriorMutability: onOrOff,
  implicitWrites: onOrOff,
  uniqueCustomBoxes: onOrOff,
  validation: oneOf(['shallow', 'recursive', 'none']),
  alignment: oneOf(['address', 'symbolic', 'none']),
  provenance: oneOf(['default', 'permissive', 'strict']),
  abiCheck: onOrOff,
  ignoreLeaks: onOrOff,
  leakBacktraces: onOrOff,
  addressReuseRate: rate,
  addressReuseCrossThreadRate: rate,
  forceIntrinsicFallback: onOrOff,
  panicOnUnsupported: onOrOff,
  floatNondeterminism: onOrOff,
  floatRoundingError: oneOf(['random', 'none', 'max']),
  dataRaceDetector: onOrOff,
  weakMemory: onOrOff,
  trackWeakMemoryLoads: onOrOff,
  preemptionRate: rate,
  compareExchangeWeakFailureRate: rate,
  scheduler: oneOf(['random', 'fixed', 'pct']),
  numCpus: whole(1, 1024),
  isolation: onOrOff,
  isolationError: oneOf(['abort', 'hide', 'warn', 'warn-nobacktrace']),
  memoryFileSystem: values.fileSystemStart,
  envForward: listOf(name),
  envExclude: listOf(name),
  envSet: values.variables,
  pageSize: values.pageSize,
  shortFdOperations: onOrOff,
  muteOutput: onOrOff,
  trackAllocations: listOf(whole(1)),
  trackAllocationAccesses: onOrOff,
  trackTags: listOf(whole(1)),
  trackCalls: listOf(whole(1)),
  reportProgress: whole(1),
  profile: onOrOff,
  trace: onOrOff,
  coverage: onOrOff,
  stepLimit: whole(1),
  optimize: onOrOff,
  optimizeAfter: whole(0),
  explain: onOrOff,
  seeds: values.seedRange,
  keepGoing: onOrOff,
  backtrace: oneOf(['off', 'short', 'full'], ['0', '1', 'full']),
  userRelevantCrates: listOf(name),
  profileFolder: name,
}

export interface Flag {
  /** Miri's flags begin with `-Zmiri-`, and those that only tsmiri has with `-Ztsmiri-`. */
  readonly name: string
  readonly summary: string
  readonly sets?: Partial<Settings>
  /** The setting that takes what follows `=`. `omitted` stands for it in a flag that may come bare. */
  readonly value?: {
    readonly setting: keyof Settings
    readonly placeholder: string
    readonly omitted?: string
  }
  /** For a flag that sets nothing: `noted` prints the summary, and `refused` ends the run with it. */
  readonly status?: 'accepted' | 'noted' | 'refused'
}

const toggle = (name: string, sets: Partial<Settings>, summary: string): Flag => ({ name, sets, summary })

function valued(usage: string, setting: keyof Settings, summary: string, omitted?: string): Flag {
  const [name, placeholder] = usage.split(/=(.*)/)
  return { name, summary, value: { setting, placeholder, omitted } }
}

const inert = (name: string, status: Flag['status'], summary: string): Flag => ({ name, status, summary })

const alwaysOn = 'This is now the default, so the flag can go.'

export const flagGroups: Readonly<Record<string, readonly Flag[]>> = {
  Checks: [
    toggle(
      '-Zmiri-tree-borrows',
      { aliasing: 'tree' },
      'Check aliasing by Tree Borrows, not Stacked Borrows.',
    ),
    toggle(
      '-Zmiri-tree-borrows-no-precise-interior-mut',
      { preciseInteriorMutability: false },
      'Under Tree Borrows, treat all of a value as mutable if it holds an `UnsafeCell` anywhere.',
    ),
    toggle(
      '-Zmiri-tree-borrows-implicit-writes',
      { implicitWrites: true },
      'Under Tree Borrows, take a function to write through each `&mut` and `Box` that it is passed.',
    ),
    toggle(
      '-Zmiri-tree-borrows-relax-custom-allocator-uniqueness',
      { uniqueCustomBoxes: false },
      'Under Tree Borrows, do not take a `Box` with an allocator of its own to be unique.',
    ),
    toggle(
      '-Zmiri-disable-stacked-borrows',
      { aliasing: 'none' },
      'Check no aliasing rules, of either model.',
    ),
    toggle(
      '-Zmiri-disable-validation',
      { validation: 'none' },
      'Do not check that values are valid for their types.',
    ),
    toggle(
      '-Zmiri-recursive-validation',
      { validation: 'recursive' },
      'Also check the values behind references and boxes.',
    ),
    toggle('-Zmiri-disable-alignment-check', { alignment: 'none' }, 'Do not check alignment.'),
    toggle(
      '-Zmiri-symbolic-alignment-check',
      { alignment: 'symbolic' },
      'Judge alignment by what the allocation promises, so that a lucky address hides nothing.',
    ),
    toggle(
      '-Zmiri-strict-provenance',
      { provenance: 'strict' },
      'End the run at a cast from an integer to a pointer.',
    ),
    toggle(
      '-Zmiri-permissive-provenance',
      { provenance: 'permissive' },
      'Allow such casts without a warning.',
    ),
    toggle(
      '-Zmiri-disable-abi-check',
      { abiCheck: false },
      'Do not compare the calling conventions of caller and callee.',
    ),
    toggle(
      '-Zmiri-ignore-leaks',
      { ignoreLeaks: true },
      'Allow leaked memory, and threads that outlive `main`.',
    ),
    toggle(
      '-Zmiri-disable-leak-backtraces',
      { leakBacktraces: false },
      'Do not say where leaked memory was allocated.',
    ),
    toggle(
      '-Zmiri-panic-on-unsupported',
      { panicOnUnsupported: true },
      'Panic at a call that is not emulated, instead of ending the run.',
    ),
    toggle(
      '-Zmiri-force-intrinsic-fallback',
      { forceIntrinsicFallback: true },
      'Run the Rust body of each intrinsic that has one.',
    ),
  ],
  'Seeds and chance': [
    valued('-Zmiri-seed=N', 'seed', 'Decides addresses, schedules and all else that is random.'),
    valued(
      '-Zmiri-many-seeds=FROM..TO',
      'seeds',
      'Run once for each seed, in parallel. Bare, it means `0..64`.',
      '0..64',
    ),
    toggle(
      '-Zmiri-many-seeds-keep-going',
      { keepGoing: true },
      'Try the remaining seeds after one has failed.',
    ),
    valued('-Zmiri-address-reuse-rate=RATE', 'addressReuseRate', 'How often a freed address is used again.'),
    valued(
      '-Zmiri-address-reuse-cross-thread-rate=RATE',
      'addressReuseCrossThreadRate',
      'How often that may be an address that another thread freed.',
    ),
    toggle(
      '-Zmiri-deterministic-floats',
      { floatNondeterminism: false },
      'Always give the preferred NaN and zero, and add no rounding error.',
    ),
    toggle(
      '-Zmiri-no-extra-rounding-error',
      { floatRoundingError: 'none' },
      'Add no error to imprecise float functions.',
    ),
    toggle(
      '-Zmiri-max-extra-rounding-error',
      { floatRoundingError: 'max' },
      'Always add the largest error to them.',
    ),
  ],
  Threads: [
    valued(
      '-Zmiri-preemption-rate=RATE',
      'preemptionRate',
      'The chance of a switch of threads after each block.',
    ),
    valued(
      '-Zmiri-compare-exchange-weak-failure-rate=RATE',
      'compareExchangeWeakFailureRate',
      'How often `compare_exchange_weak` fails for no reason.',
    ),
    toggle('-Zmiri-fixed-schedule', { scheduler: 'fixed' }, 'Run threads in turn, and never preempt one.'),
    valued('-Ztsmiri-scheduler=NAME', 'scheduler', '`random`, `fixed`, or `pct`, which aims at rare orders.'),
    toggle(
      '-Zmiri-deterministic-concurrency',
      {
        scheduler: 'fixed',
        addressReuseCrossThreadRate: 0,
        compareExchangeWeakFailureRate: 0,
        weakMemory: false,
      },
      'Leave nothing about threads to chance.',
    ),
    toggle(
      '-Zmiri-disable-data-race-detector',
      { dataRaceDetector: false, weakMemory: false },
      'Do not look for data races. Weak memory needs the detector, so it goes too.',
    ),
    toggle(
      '-Zmiri-disable-weak-memory-emulation',
      { weakMemory: false },
      'Every atomic load returns the newest value.',
    ),
    valued('-Zmiri-num-cpus=N', 'numCpus', 'The number of processors that the program is told of.'),
  ],
  'The system': [
    toggle(
      '-Zmiri-disable-isolation',
      { isolation: false },
      "Let the program use the host's files, clock, variables and randomness.",
    ),
    valued(
      '-Zmiri-isolation-error=ACTION',
      'isolationError',
      'What a forbidden call does: `abort` ends the run; `warn`, `warn-nobacktrace` and `hide` return an error.',
    ),
    valued(
      '-Ztsmiri-memory-file-system=START',
      'memoryFileSystem',
      'Give each run a file system in memory, which isolation allows. It starts `empty` (the default, and `true` in the option), or as a copy of the `workspace`.',
      'empty',
    ),
    valued(
      '-Zmiri-env-forward=NAME',
      'envForward',
      "Show the program this variable of the host's, even under isolation.",
    ),
    valued('-Zmiri-env-exclude=NAME', 'envExclude', 'Hide this variable, even without isolation.'),
    valued('-Zmiri-env-set=NAME=VALUE', 'envSet', 'Set a variable for the program.'),
    valued('-Zmiri-force-page-size=KIB', 'pageSize', 'The page size that the program is told of.'),
    toggle(
      '-Zmiri-no-short-fd-operations',
      { shortFdOperations: false },
      'Never cut a read or write short on purpose.',
    ),
    toggle('-Zmiri-mute-stdout-stderr', { muteOutput: true }, "Drop the program's output."),
  ],
  'Reports and tracing': [
    valued(
      '-Zmiri-backtrace=STYLE',
      'backtrace',
      'How much of the stack a report shows: `0`, `1` or `full`.',
    ),
    valued('-Zmiri-user-relevant-crates=A,B', 'userRelevantCrates', "Show these crates' frames as your own."),
    valued(
      '-Zmiri-track-alloc-id=N,M',
      'trackAllocations',
      'Show the stack when these allocations are made or freed.',
    ),
    toggle(
      '-Zmiri-track-alloc-accesses',
      { trackAllocationAccesses: true },
      'Also when they are read or written.',
    ),
    valued(
      '-Zmiri-track-pointer-tag=N,M',
      'trackTags',
      'Show the stack when these tags are made or invalidated.',
    ),
    valued('-Zmiri-track-call-id=N,M', 'trackCalls', 'Show the stack when these calls begin.'),
    toggle(
      '-Zmiri-track-weak-memory-loads',
      { trackWeakMemoryLoads: true },
      'Show the stack when a load returns an old value.',
    ),
    valued(
      '-Zmiri-report-progress=STEPS',
      'reportProgress',
      'Show the stack every so many steps. Bare, every million.',
      '1000000',
    ),
    valued('-Zmiri-measureme=FOLDER', 'profileFolder', 'Write a profile by Rust function into this folder.'),
    toggle(
      '-Ztsmiri-trace',
      { trace: true },
      'Print each call and return. `MIRI_LOG` and `MIRI_BACKTRACE` do too.',
    ),
    valued(
      '-Ztsmiri-step-limit=STEPS',
      'stepLimit',
      'End the run as `limit` after so many blocks of MIR, at the same place each time.',
    ),
    toggle(
      '-Ztsmiri-disable-explanation',
      { explain: false },
      'Leave the history of its memory and pointers out of a report. The verdict and its place stay the same.',
    ),
    valued(
      '-Ztsmiri-optimize-after=N',
      'optimizeAfter',
      'Optimise a function once it has been called, or has looped, so many times.',
    ),
    toggle(
      '-Ztsmiri-disable-optimizations',
      { optimize: false },
      'Run the interpreter alone. No verdict depends on it.',
    ),
  ],
  'Without effect': [
    inert('-Zmiri-provenance-gc', 'accepted', 'Dead tags are dropped without being asked.'),
    inert('-Zmiri-tag-gc', 'accepted', 'The old name of `-Zmiri-provenance-gc`.'),
    inert('-Zmiri-check-number-validity', 'noted', alwaysOn),
    inert('-Zmiri-tag-raw-pointers', 'noted', alwaysOn),
    inert('-Zmiri-track-raw-pointers', 'noted', alwaysOn),
    inert('-Zmiri-retag-fields', 'noted', alwaysOn),
  ],
  Refused: [
    inert(
      '-Zmiri-native-lib',
      'refused',
      'The checked memory lives in JavaScript, where native code cannot reach it.',
    ),
    inert(
      '-Zmiri-genmc',
      'refused',
      'GenMC is a native model checker. Search schedules with `-Zmiri-many-seeds` and `-Ztsmiri-scheduler=pct`.',
    ),
  ],
}

export const flags: readonly Flag[] = Object.values(flagGroups).flat()

/** The flag as the manual shows it. */
export function flagUsage({ name, value }: Flag): string {
  if (!value) return name
  return value.omitted ? `${name}[=${value.placeholder}]` : `${name}=${value.placeholder}`
}
