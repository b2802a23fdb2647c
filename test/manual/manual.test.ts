/** What can be held true of the manual without Rust. test/toolchain/manual.test.ts runs its examples. */
import { existsSync } from 'node:fs'
import { join, posix } from 'node:path'
import { expect, test } from 'vitest'
import packageJson from '../../package.json' with { type: 'json' }
import { undefinedBehaviorKinds } from '../../src/engine/outcome.ts'
import { flags } from '../../src/runner/flags-table.ts'
import { repository } from '../support/project.ts'
import { commands, commandsToRun } from './commands.ts'
import { blocks, headingsIn, isPluginCall, marked, pages, proseOf, readText, unmarked } from './examples.ts'

test('each block is of a kind that is run, or is marked', () => {
  const unclaimed = blocks.filter(
    ({ language, code, mark }) =>
      !mark && !['sh', 'yaml', 'toml', 'rust'].includes(language) && !isPluginCall(code),
  )
  expect(unclaimed.map(({ place }) => place)).toEqual([])
})

test('each npm command is a step of CI or has a reason not to be, and names a script that exists', () => {
  expect(commandsToRun.filter((command) => /(^| )npm /.test(command))).toEqual([])
  const scripts = commands.flatMap((command) => /npm run (\S+)/.exec(command)?.[1] ?? [])
  expect(Object.keys(packageJson.scripts)).toEqual(expect.arrayContaining(scripts))
})

test.for(marked('from'))('$place is part of $value', ({ code, value }) => {
  const squeeze = (text: string) => text.replace(/\s+/g, ' ').trim()
  expect(squeeze(readText(value)).includes(squeeze(code)), code).toBe(true)
})

test('each kind of undefined behaviour has an example', () => {
  const headings = unmarked('rust').map(({ heading }) => heading)
  expect(headings).toEqual(expect.arrayContaining([...undefinedBehaviorKinds]))
})

test.for(pages)('%s names only flags that exist', (page) => {
  const named = readText(page).match(/-Z(ts)?miri(-\w+)+(?![\w*-])/g) ?? []
  expect(named.filter((name) => !flags.some((flag) => flag.name === name))).toEqual([])
})

function leadsSomewhere(link: string, page: string): boolean {
  const [path, anchor] = link.split('#')
  const target = path ? posix.join(posix.dirname(page), path) : page
  if (!existsSync(join(repository, target))) return false
  const anchorOf = (heading: string) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-')
  return !anchor || headingsIn(proseOf(target)).map(anchorOf).includes(anchor)
}

test.for(pages)('the links of %s lead somewhere', (page) => {
  const links = [...proseOf(page).matchAll(/\]\((?!https?:)(.+?)\)/g)].map(([, link]) => link)
  expect(links.filter((link) => !leadsSomewhere(link, page))).toEqual([])
})

test('the README lists each page', () => {
  const readme = readText('README.md')
  expect(pages.filter((page) => page.startsWith('docs/') && !readme.includes(`(${page})`))).toEqual([])
})
