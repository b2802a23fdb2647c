import { readFileSync, truncateSync } from 'node:fs'
import { join } from 'node:path'
import type { Command } from 'commander'
import { describe, expect, test } from 'vitest'
import { createProgram } from '../../src/cli/program.ts'
import { libtestCommand } from '../../src/cli/test/libtest-options.ts'
import { manifest, temporaryFolder, tsmiri } from '../support/command.ts'
import { expectGenerated, markdownTable } from '../support/generated-docs.ts'

test.each([
  ['tset', 'Did you mean test?'],
  ['test --relase', 'the nearest is `--release`'],
  ['test --nocapture', "libtest's options, such as `--exact`, go after `--`"],
  ['test a.mirb -- --exakt', 'Did you mean --exact?'],
  ['test --jobs 0', 'whole number of 1 or more'],
  ['test --partition 5/4', 'like 2/4'],
  ['test --target a --target b', 'one at a time'],
  ['test --timeout soon', 'number of seconds'],
  ['test -Cpanic=abort', 'put it in MIRIFLAGS'],
  ['test', 'there is no Cargo.toml in'],
  ['test --manifest-path gone/Cargo.toml', 'there is no file'],
  ['run gone.rs', 'there is no file gone.rs'],
  ['run GONE.RS', 'there is no file GONE.RS'],
  ['test GONE.MIRB', 'GONE.MIRB: there is no such bundle'],
  ['run gone.mirb', 'gone.mirb: there is no such bundle'],
  ['run text.mirb', 'text.mirb is not a tsmiri bundle'],
  ['run text.mirb --outcome-file .', 'is a folder'],
  ['run a.rs b.rs', 'one Rust file at a time'],
  ['run a.rs --features x', '`--features` is for Cargo projects'],
  ['run a.mirb --target i686-unknown-linux-gnu', 'has its target already'],
  ['run a.mirb 100', 'arguments go after `--`'],
  ['run a.mirb -Zmiri-ignore-leak', 'the nearest is `-Zmiri-ignore-leaks`'],
  ['build folder', 'use `--manifest-path`'],
  ['init', 'in a crate or workspace'],
])('`tsmiri %s` names the mistake and exits 2', async (line, message) => {
  const cwd = temporaryFolder({ 'text.mirb': 'This is no bundle, whatever its name says.' })
  const { stderr, exitCode } = await tsmiri(line.split(' '), { cwd })
  expect(stderr).toContain(message)
  expect(exitCode).toBe(2)
})

test('a huge file is refused unread, and a name in a message cannot steer the terminal', async () => {
  const cwd = temporaryFolder({ '\x1b[2J.mirb': '' })
  truncateSync(join(cwd, '\x1b[2J.mirb'), 2 ** 33)
  const { stderr } = await tsmiri(['test', '\x1b[2J.mirb'], { cwd })
  expect(stderr).toBe('error: \\u{1b}[2J.mirb is too large: it has more than 536870912 bytes')
})

test('each command that takes options has help with examples', async () => {
  for (const args of [[], ['test'], ['run'], ['build'], ['setup']]) {
    const { stdout, exitCode } = await tsmiri([...args, '--help'])
    expect(stdout).toMatch(new RegExp(`Examples:\\n  tsmiri ${args[0] ?? ''}`))
    expect(exitCode).toBe(0)
  }
  expect((await tsmiri(['flags'])).stdout).toContain('-Zmiri-many-seeds[=FROM..TO]')
})

test('docs/command.md lists every option', async () => {
  const commands = createProgram([]).commands
  const options = new Map<string, string[]>()
  const summary = ({ description, argChoices }: Command['options'][number]) =>
    description[0].toUpperCase() +
    description.slice(1) +
    (argChoices ? `: ${argChoices.map((word) => `\`${word}\``).join(', ')}` : '')
  for (const command of commands) {
    for (const option of command.options) {
      const key = JSON.stringify([`\`${option.flags}\``, summary(option)])
      options.set(key, [...(options.get(key) ?? []), command.name()])
    }
  }
  const rows = [...options].map(([key, names]) =>
    (JSON.parse(key) as string[]).toSpliced(1, 0, names.join(', ')),
  )
  const libtest = libtestCommand().options.map((option) => [`\`${option.flags}\``, summary(option)])
  const sections = [
    '## Options',
    markdownTable(['Option', 'Commands', 'Meaning'], rows),
    '## After `--`, for `test`',
    markdownTable(['Option', 'Meaning'], libtest),
  ]
  await expectGenerated('docs/command.md', sections.join('\n\n'))
})

describe('tsmiri init', () => {
  test('writes what a bare crate lacks, and offers the check-cfg line', async () => {
    const cwd = temporaryFolder({ 'Cargo.toml': manifest('ring') })
    const { stdout, exitCode } = await tsmiri(['init'], { cwd })
    expect(exitCode).toBe(0)
    expect(readFileSync(join(cwd, 'vitest.config.mts'), 'utf8')).toContain('plugins: [tsmiri()]')
    expect(JSON.parse(readFileSync(join(cwd, 'package.json'), 'utf8')).devDependencies).toHaveProperty(
      'vitest-environment-tsmiri',
    )
    expect(stdout).toMatch(/\[lints\.rust\]\n.*check-cfg = \["cfg\(tsmiri\)"\]/)
  })

  test('overwrites nothing', async () => {
    const files = {
      'Cargo.toml': '[workspace]\n',
      'package.json': '{ "name": "mine" }',
      'vite.config.js': 'export default {}',
    }
    const cwd = temporaryFolder(files)
    const { stdout } = await tsmiri(['init'], { cwd })
    for (const [name, text] of Object.entries(files)) expect(readFileSync(join(cwd, name), 'utf8')).toBe(text)
    expect(stdout).not.toContain('Wrote')
    expect(stdout).toContain('vite.config.js is left as it is')
    expect(stdout).toContain('[workspace.lints.rust]')
    expect(stdout).toContain('npm install --save-dev vitest vitest-environment-tsmiri')
  })
})
