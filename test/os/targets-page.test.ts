import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { familyNames } from '../../src/engine/os/families.ts'
import { systemLayers } from '../../src/engine/os/index.ts'
import { threadShims } from '../../src/engine/os/threads/index.ts'

const page = join(import.meta.dirname, '../../docs/targets.md')
const marker = '<!-- The rest is generated: npx vitest run targets-page -u -->\n'
const systems = { linux: 'Linux', macos: 'macOS', windows: 'Windows' }
const headings = [...familyNames, 'Threads'] as const

function functionsOf(os: string, heading: (typeof headings)[number]): string[] {
  if (heading !== 'Threads') return systemLayers(os).flatMap((layer) => Object.keys(layer[heading] ?? {}))
  const target = {
    triple: '',
    os,
    arch: '',
    env: '',
    pointerSize: 8,
    littleEndian: true,
    features: [],
  } as const
  return Object.keys(threadShims(target))
}

/** One row for each set of systems that have the same functions. */
function rowsOf(heading: (typeof headings)[number]): string[] {
  const bySystem = Object.keys(systems).map((os) => functionsOf(os, heading))
  const rows = new Map<string, string[]>()
  for (const name of new Set(bySystem.flat())) {
    const marks = bySystem.map((names) => (names.includes(name) ? 'yes' : '')).join(' | ')
    rows.set(marks, [...(rows.get(marks) ?? []), `\`${name}\``])
  }
  return [...rows].map(([marks, names]) => `| ${heading} | ${marks} | ${names.sort().join(', ')} |`)
}

test('the manual lists the functions that each system has', async () => {
  const [prose] = readFileSync(page, 'utf8').split(marker)
  const head = [`| Family | ${Object.values(systems).join(' | ')} | Functions |`, '|---|---|---|---|---|']
  await expect(
    `${prose}${marker}\n${[...head, ...headings.flatMap(rowsOf)].join('\n')}\n`,
  ).toMatchFileSnapshot(page)
})
