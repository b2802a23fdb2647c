/** Runs the built `tsmiri` command in temporary folders. */
import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import { execa } from 'execa'
import { expect, onTestFinished } from 'vitest'
import { repository } from './project.ts'

export interface CommandOptions {
  cwd?: string
  env?: Record<string, string | undefined>
}

export function startTsmiri(args: readonly string[], { cwd = repository, env }: CommandOptions = {}) {
  const neutral = {
    MIRIFLAGS: undefined,
    FORCE_COLOR: undefined,
    CARGO_TERM_COLOR: undefined,
    RUST_BACKTRACE: undefined,
  }
  const options = {
    cwd,
    env: { ...neutral, ...env },
    reject: false,
    stdin: 'ignore',
    timeout: 500_000,
  } as const
  return execa(process.execPath, [join(repository, 'dist/cli.js'), ...args], options)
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

export function manifest(name: string, rest = '', edition = '2021'): string {
  return `[package]\nname = "${name}"\nversion = "0.1.0"\nedition = "${edition}"\n${rest}\n`
}

/** libtest's lines for single tests, such as `adds ... ok`. */
export function testLines(stdout: string): string[] {
  return [...stdout.matchAll(/^test (.* \.\.\. .*)$/gm)].map((match) => match[1])
}
