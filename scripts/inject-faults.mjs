// Breaks each shortcut of the engine in turn, and fails unless the tier tests notice.
//
//   npm run test:faults [-- PATTERN]
//
// The faults are listed in test/shortcuts/faults.ts. Each goes into a temporary build, never into the source.
import { spawnSync } from 'node:child_process'
import { mkdirSync, mkdtempSync, readFileSync, rmSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { fileURLToPath, pathToFileURL } from 'node:url'
import { build } from 'esbuild'

process.chdir(fileURLToPath(new URL('..', import.meta.url)))
mkdirSync('target', { recursive: true })
const folder = resolve(mkdtempSync('target/faults-'))
const common = { bundle: true, format: 'esm', platform: 'node', packages: 'external', logLevel: 'error' }

const prelude = `
  import { Tiers } from './test/shortcuts/tiers.ts'
  const tiers = new Tiers('fixtures/bundles/shortcuts.mirb')`
const runPlainly = `${prelude}
  console.log(JSON.stringify(tiers.tests.map((test) => tiers.runPlainly(test))))`

/** Prints the first test that differs. The tests of the fault's subject go first, and one model goes before all. */
const search = (plain, subject) => `${prelude}
  const cases = ${plain}.flatMap((models, at) =>
    Object.entries(models).map((entry, turn) => {
      const rank = 2 * turn + Number(!tiers.tests[at].name.startsWith(${JSON.stringify(subject)}))
      return { test: tiers.tests[at], plain: Object.fromEntries([entry]), rank }
    }))
  cases.sort((first, second) => first.rank - second.rank)
  console.log(cases.find(({ test, plain }) => tiers.differences(test, plain).length > 0)?.test.name ?? '')`

/** What a program prints, with this fault in its engine. */
async function outputOf(contents, fault) {
  const inject = ({ onLoad }) =>
    onLoad({ filter: /\.ts$/ }, ({ path }) => {
      if (!fault || path !== resolve('src/engine', fault.file)) return undefined
      const source = readFileSync(path, 'utf8')
      if (!source.includes(fault.from)) throw new Error(`the place of "${fault.name}" is gone`)
      return { contents: source.replace(fault.from, () => fault.to), loader: 'ts' }
    })
  const outfile = join(folder, 'search.mjs')
  const stdin = { contents, resolveDir: '.' }
  await build({ ...common, stdin, outfile, plugins: [{ name: 'inject', setup: inject }] })
  const run = spawnSync(process.execPath, [outfile], { encoding: 'utf8', maxBuffer: 2 ** 26 })
  if (run.status !== 0) throw new Error(`the search crashed: ${run.stderr}`)
  return run.stdout.trim()
}

try {
  const outfile = join(folder, 'faults.mjs')
  await build({ ...common, entryPoints: ['test/shortcuts/faults.ts'], outfile })
  const pattern = new RegExp(process.argv[2] ?? '')
  const { faults } = await import(pathToFileURL(outfile))
  const chosen = faults.filter(({ name, file }) => pattern.test(`${file} ${name}`))
  const plain = await outputOf(runPlainly)
  const failing = await outputOf(search(plain, ''))
  if (failing) throw new Error(`${failing} fails with no fault`)
  let survivors = 0
  for (const fault of chosen) {
    const test = await outputOf(search(plain, fault.subject), fault)
    if (!test) survivors++
    console.log(`${test ? 'noticed ' : 'SURVIVED'} ${fault.name}${test && `: ${test}`}`)
  }
  console.log(`${chosen.length - survivors} of ${chosen.length} faults were noticed`)
  process.exitCode = survivors > 0 || chosen.length === 0 ? 1 : 0
} finally {
  rmSync(folder, { recursive: true })
}
