/** Finds the examples in the manual. CONTRIBUTING.md describes the comments that mark them. */
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { globSync } from 'glob'
import { repository } from '../support/project.ts'

const marks = ['saved as', 'printed by', 'from', 'ends in', 'not run'] as const
export type Mark = (typeof marks)[number]

export interface Block {
  /** Such as `docs/ci.md:12`. */
  place: string
  language: string
  code: string
  /** Of the section that it is in. */
  heading: string
  mark?: { name: Mark; value: string }
}

export const readText = (path: string): string => readFileSync(join(repository, path), 'utf8')

export const pages: string[] = globSync(['*.md', '{docs,exporter}/*.md'], {
  cwd: repository,
  posix: true,
}).sort()

const fence = /^ *```(\w*)\n(.*?)^ *```$/gms
const markLine = new RegExp(`<!-- (${marks.join('|')}): (.+) -->\\n$`)

/** A page without its blocks. */
export const proseOf = (page: string): string => readText(page).replace(fence, '')

export const headingsIn = (prose: string): string[] =>
  [...prose.matchAll(/^#+ (.*)$/gm)].map(([, heading]) => heading.replaceAll('`', ''))

function blocksOf(page: string): Block[] {
  const text = readText(page)
  return [...text.matchAll(fence)].map(({ 1: language, 2: code, index }) => {
    const before = text.slice(0, index)
    const [, name, value] = markLine.exec(before) ?? []
    return {
      place: `${page}:${before.split('\n').length}`,
      language,
      code,
      heading: headingsIn(before.replace(fence, '')).at(-1) ?? '',
      mark: name ? { name: name as Mark, value } : undefined,
    }
  })
}

export const blocks: Block[] = pages.flatMap(blocksOf)

/** What stands between backticks in the prose. */
export const spans: string[] = pages.flatMap((page) =>
  [...proseOf(page).matchAll(/(`+)(.+?)\1(?!`)/gs)].map((match) => match[2].replaceAll('\n', ' ').trim()),
)

export function marked(name: Mark): (Block & { value: string })[] {
  return blocks.flatMap((block) => (block.mark?.name === name ? { ...block, value: block.mark.value } : []))
}

export function unmarked(language: string): Block[] {
  return blocks.filter((block) => block.language === language && !block.mark)
}

export const isPluginCall = (code: string): boolean => /^(\/\/.*\n)*tsmiri\(\{/.test(code)
