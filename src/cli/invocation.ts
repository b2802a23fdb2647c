/** Sorts the command line of `build`, `run` and `test` into what to build and how to run it. */
import type { Command } from 'commander'
import { closest } from 'fastest-levenshtein'
import { isBundle, isRustFile } from '../cargo/index.ts'
import { environmentFlags, parseFlags, type Settings } from '../runner/flags.ts'
import { UsageError } from './exit.ts'
import { Terminal, type TerminalOptions } from './terminal.ts'
import type { Partition } from './values.ts'

export interface CommandOptions extends TerminalOptions {
  target?: string
  manifestPath?: string
  targetDir?: string
  outDir?: string
  jobs?: number
  timeout?: number
  memoryLimit?: number
  skipUnsupported?: boolean
  requireIsolation?: boolean
  outcomeFile?: string
  dumpJs?: boolean
  cache?: boolean
  run?: boolean
  partition?: Partition
  junit?: string
  slowAfter?: number
}

export type Source = { kind: 'file'; path: string } | { kind: 'bundles'; paths: string[] } | { kind: 'cargo' }

export interface Invocation {
  source: Source
  options: CommandOptions
  cargoArgs: string[]
  rustcFlags: string[]
  settings: Partial<Settings>
  /** The words that are neither options nor the source. */
  operands: string[]
  /** The words after `--`. */
  trailing: readonly string[]
  terminal: Terminal
  /** The same call where cargo sets these variables, which may hold another `MIRIFLAGS`. */
  under(variables: Readonly<Record<string, string>>): Invocation
}

/** rustc's options whose value may be the next word. */
const valuedOptions = new Set([
  ...['-A', '-C', '-D', '-L', '-W', '-Z', '-l'],
  ...['--allow', '--warn', '--force-warn', '--deny', '--forbid', '--cap-lints'],
  ...['--cfg', '--check-cfg', '--codegen', '--crate-name', '--crate-type', '--edition', '--extern'],
  ...['--diagnostic-width', '--error-format', '--remap-path-prefix'],
])

function splitWords(words: readonly string[]): { flags: string[]; operands: string[] } {
  const flags: string[] = []
  const operands: string[] = []
  for (let at = 0; at < words.length; at++) {
    if (!words[at].startsWith('-')) operands.push(words[at])
    else if (valuedOptions.has(words[at]) && at + 1 < words.length) flags.push(words[at], words[++at])
    else flags.push(words[at])
  }
  return { flags, operands }
}

function findSource(
  operands: readonly string[],
  cargoArgs: readonly string[],
): { source: Source; operands: string[] } {
  // A doctest's name begins with its file, so beside `--doc` a path is a filter.
  const isFile = (word: string) => isRustFile(word) && !cargoArgs.includes('--doc')
  const files = operands.filter(isFile)
  const bundles = operands.filter(isBundle)
  if (files.length > 0 && files.length + bundles.length > 1)
    throw new UsageError('give one Rust file at a time, and no bundle beside it')
  const others = operands.filter((word) => !isFile(word) && !isBundle(word))
  if (files.length > 0) return { source: { kind: 'file', path: files[0] }, operands: others }
  return {
    source: bundles.length > 0 ? { kind: 'bundles', paths: bundles } : { kind: 'cargo' },
    operands: others,
  }
}

function refuseStrayFlag(flag: string, command: Command, source: Source): never {
  if (/^-[ACDLOWZgl]/.test(flag) || valuedOptions.has(flag.split('=')[0])) {
    const advice =
      source.kind === 'cargo'
        ? 'for a Cargo project, put it in MIRIFLAGS or RUSTFLAGS'
        : 'a bundle is already compiled'
    throw new UsageError(`\`${flag}\` is a flag for rustc; ${advice}`)
  }
  const nearest = closest(
    flag,
    command.options.flatMap((option) => option.long ?? []),
  )
  const libtest = command.name() === 'test' ? ". libtest's options, such as `--exact`, go after `--`" : ''
  throw new UsageError(`unknown option \`${flag}\`; the nearest is \`${nearest}\`${libtest}`)
}

function checkFitsSource(source: Source, options: CommandOptions, cargoArgs: readonly string[]): void {
  if (source.kind === 'cargo') return
  const isHarmless = (arg: string) => arg === '--verbose' || (arg === '--tests' && source.kind === 'file')
  const stray =
    options.manifestPath === undefined ? cargoArgs.find((arg) => !isHarmless(arg)) : '--manifest-path'
  if (stray)
    throw new UsageError(
      `\`${stray}\` is for Cargo projects, not for a ${source.kind === 'file' ? 'single file' : 'bundle'}`,
    )
  if (source.kind === 'bundles' && options.target)
    throw new UsageError('a bundle has its target already; give `--target` when it is built')
}

export function readInvocation(
  command: Command,
  cargoArgs: string[],
  trailing: readonly string[],
): Invocation {
  const options = command.opts<CommandOptions>()
  const terminal = new Terminal(options)
  const words = splitWords(command.args)
  const { source, operands } = findSource(words.operands, cargoArgs)
  checkFitsSource(source, options, cargoArgs)

  const given = parseFlags(words.flags)
  if (source.kind !== 'file' && given.rustcFlags.length > 0)
    refuseStrayFlag(given.rustcFlags[0], command, source)
  const noted = new Set<string>()
  // Reading all of `process.env` is slow, and this is asked for each target.
  const own = { ...process.env }
  function under(variables: Readonly<Record<string, string>>): Invocation {
    const inherited = environmentFlags({ ...own, ...variables })
    // The command that a report prints names one seed, and must work while MIRIFLAGS still asks for many.
    const choosesSeeds = given.settings.seed !== undefined || given.settings.seeds
    const kept = choosesSeeds
      ? inherited.filter((flag) => !/^-Zmiri-(seed|many-seeds)(=|$)/.test(flag))
      : inherited
    const { settings, rustcFlags, notes } = parseFlags([...kept, ...words.flags])
    for (const note of notes) {
      if (!noted.has(note)) terminal.note(note)
      noted.add(note)
    }
    return { source, options, cargoArgs, rustcFlags, settings, operands, trailing, terminal, under }
  }
  return under({})
}
