// Runs the tests of the published crates in crates.toml.
//
//   npm run test:crates [-- [CRATE...] [--timeout SECONDS] [--jobs N]]
import { cpSync, existsSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { parse as parseToml, stringify as toToml } from 'smol-toml'
import { download } from './download.mjs'
import { findCompiler, printResults, readCommandLine, runTests, workFolder } from './run-tests.mjs'

/** A copy of the published source. Only the manifest changes: it loses the dependencies in `without`. */
function checkOut(crate, cargo) {
  const folder = join(workFolder, 'crates', `${crate.name}-${crate.version}`)
  const [manifestPath, published] = [join(folder, 'Cargo.toml'), join(folder, 'Cargo.toml.published')]
  if (!existsSync(published)) {
    cpSync(download(crate, cargo), folder, { recursive: true })
    cpSync(manifestPath, published)
  }
  const manifest = parseToml(readFileSync(published, 'utf8'), { integersAsBigInt: true })
  for (const table of [manifest, ...Object.values(manifest.target ?? {})]) {
    for (const name of crate.without ?? []) delete table['dev-dependencies']?.[name]
  }
  writeFileSync(manifestPath, toToml(manifest))
  return folder
}

/** How the results differ from those on record. */
function surprises(crate, { passed, failed }) {
  const expected = Object.keys(crate.fails ?? {})
  const names = failed.map((test) => test.name)
  return [
    ...names.filter((name) => !expected.includes(name)).map((name) => `${name} should pass`),
    ...expected.filter((name) => !names.includes(name)).map((name) => `${name} should fail`),
    ...(passed.length === crate.passed ? [] : [`${crate.passed} tests should pass`]),
  ]
}

const listed = parseToml(readFileSync(new URL('crates.toml', import.meta.url), 'utf8'))
const crates = Object.entries(listed).map(([name, crate]) => ({ name, ...crate }))
const { chosen, options } = readCommandLine(crates, 120)
const { cargo } = findCompiler()
let agreed = 0
for (const crate of chosen) {
  const args = [...(crate.args ?? ['--lib', '--tests']), ...options]
  const skip = Object.keys(crate.skip ?? {})
  const results = runTests({
    name: crate.name,
    folder: checkOut(crate, cargo),
    args,
    skip,
    flags: crate.flags,
  })
  if (!results) continue
  printResults(`${crate.name} ${crate.version}`, results)
  const differences = surprises(crate, results)
  if (differences.length === 0) agreed++
  else console.log(`  not as on record: ${differences.slice(0, 3).join('; ')}`)
}
console.log(`${agreed} of ${chosen.length} crates give the results on record`)
process.exitCode = agreed === chosen.length ? 0 : 1
