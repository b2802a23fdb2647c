import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect } from 'vitest'
import { repository } from './project.ts'

/** Holds the part of a page between `<!-- generated -->` and `<!-- end -->` to `text`. `vitest -u` rewrites it. */
export async function expectGenerated(page: string, text: string): Promise<void> {
  const path = join(repository, page)
  const [before, , after] = readFileSync(path, 'utf8').split(/<!-- (?:generated|end) -->/)
  await expect(`${before}<!-- generated -->\n\n${text}\n\n<!-- end -->${after}`).toMatchFileSnapshot(path)
}

export function markdownTable(columns: readonly string[], rows: readonly (readonly string[])[]): string {
  const line = (cells: readonly string[]) =>
    `| ${cells.map((cell) => cell.replaceAll('|', '\\|')).join(' | ')} |`
  return [line(columns), `|${'---|'.repeat(columns.length)}`, ...rows.map(line)].join('\n')
}
