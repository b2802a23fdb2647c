// Measures tsmiri, beside Miri where there is one.
//
//   npm run bench [-- [SECTION...] [--only REGEX] [--flags=FLAGS] [--runs N] [--ten-times] [--packages FOLDER]]
//
// Each file of sections/ exports a `title`, and an async generator `rows(options)` that yields one object for
// each row of its table.
import { readdirSync } from 'node:fs'
import { cpus } from 'node:os'
import { basename } from 'node:path'
import { parseArgs } from 'node:util'
import { findMiri } from './measure.mjs'

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    only: { type: 'string', default: '' },
    flags: { type: 'string', default: '' },
    runs: { type: 'string', default: '1' },
    'ten-times': { type: 'boolean', default: false },
    packages: { type: 'string' },
  },
})
const sections = readdirSync(new URL('sections', import.meta.url)).map((file) => basename(file, '.mjs'))
const unknown = positionals.find((name) => !sections.includes(name))
if (unknown) {
  console.error(`error: there is no section ${unknown}; there are ${sections.join(', ')}`)
  process.exit(2)
}

const options = {
  only: new RegExp(values.only),
  flags: values.flags.split(' ').filter(Boolean),
  runs: Number(values.runs),
  tenTimes: values['ten-times'],
  packages: values.packages,
  miri: findMiri(),
}

/** Rows are printed as they come, as Markdown, so that they can go into the docs. */
async function printTable(rows) {
  let columns
  const line = (cells) =>
    `| ${cells.map((cell, at) => String(cell).padEnd(Math.max(columns[at].length, at === 0 ? 44 : 9))).join(' | ')} |`
  for await (const row of rows) {
    if (!columns) {
      columns = Object.keys(row)
      console.log(`${line(columns)}\n${line(columns.map(() => '---'))}`)
    }
    console.log(line(columns.map((column) => row[column] ?? '')))
  }
}

console.log(`${cpus().length} x ${cpus()[0]?.model}, Node ${process.versions.node}`)
console.log(
  options.miri
    ? `Miri: ${options.miri.join(' ')}`
    : 'No Miri: install one, or set PEER_MIRI to `miri --sysroot DIR`.',
)
for (const name of positionals.length > 0 ? positionals : sections) {
  const { title, rows } = await import(`./sections/${name}.mjs`)
  console.log(`\n## ${title}\n`)
  await printTable(rows(options))
}
