/** Runs the built `tsmiri` command in temporary folders. */
import { mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { basename, dirname, join } from 'node:path'
import { execa } from 'execa'
import { expect, onTestFinished } from 'vitest'
import { toolchainFolder } from '../../src/cargo/folders.ts'
import { repository } from './project.ts'

export interface CommandOptions {
  cwd?: string
  env?: Record<string, string | undefined>
  /** A command that runs the rest of its words in some confinement. See `confinement.ts`. */
  within?: readonly string[]
  /** In a process group of its own, which can be killed as one. */
  detached?: boolean
}

export function startTsmiri(args: readonly string[], given: CommandOptions = {}) {
  const { cwd = repository, env, within = [], detached = false } = given
  const neutral = {
    MIRIFLAGS: undefined,
    FORCE_COLOR: undefined,
    CARGO_TERM_COLOR: undefined,
    RUST_BACKTRACE: undefined,
  }
  const options = {
    cwd,
    detached,
    env: { ...neutral, ...env },
    reject: false,
    stdin: 'ignore',
    timeout: 500_000,
  } as const
  const [program, ...words] = [...within, process.execPath, join(repository, 'dist/cli.js'), ...args]
  return execa(program, words, options)
}

/** Whatever it is given, the command never shows a JavaScript stack. */
export async function tsmiri(args: readonly string[], options?: CommandOptions) {
  const ended = await startTsmiri(args, options)
  expect(ended.stderr).not.toMatch(/^\s+at .*\.c?js:\d+/m)
  return ended
}

export function writeFiles(folder: string, files: Record<string, string | Uint8Array>): void {
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true })
    writeFileSync(join(folder, path), content)
  }
}

/** With a space and a letter outside ASCII in its name. It is removed when the current test ends. */
export function temporaryFolder(files: Record<string, string | Uint8Array> = {}): string {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'tsmiri köln-')))
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }))
  writeFiles(folder, files)
  return folder
}

/** A cache folder that is empty but for a link to the real one's toolchain, which a test must leave alone. */
export function privateCache(): string {
  const folder = temporaryFolder()
  symlinkSync(toolchainFolder(), join(folder, basename(toolchainFolder())), 'junction')
  return folder
}

export function manifest(name: string, rest = '', edition = '2021'): string {
  return `[package]\nname = "${name}"\nversion = "0.1.0"\nedition = "${edition}"\n${rest}\n`
}

/** libtest's lines for single tests, such as `adds ... ok`. */
export function testLines(stdout: string): string[] {
  return [...stdout.matchAll(/^test (.* \.\.\. .*)$/gm)].map((match) => match[1])
}
