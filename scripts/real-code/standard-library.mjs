// Runs the standard library's own tests, from the toolchain's source.
//
//   npm run test:std [-- [coretests] [alloctests] [--timeout SECONDS] [--jobs N]]
import { cpSync, existsSync, mkdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { fail, findCompiler, printResults, readCommandLine, runTests, workFolder } from './run-tests.mjs'

const leastShare = 0.995

const suites = [
  { name: 'coretests', args: ['--test', 'coretests'] },
  { name: 'alloctests', args: ['--lib', '--test', 'alloctests', '--test', 'vec_deque_alloc_error'] },
]

/** The library's own workspace would build `std` again, so the tests get one of their own. */
function copyTests(librarySource) {
  const folder = join(workFolder, 'library')
  const members = suites.map((suite) => suite.name)
  mkdirSync(folder, { recursive: true })
  // alloctests compiles parts of alloc into itself.
  for (const name of [...members, 'alloc/src']) {
    const source = join(librarySource, name)
    if (!existsSync(source)) fail(`the toolchain's source has no ${source}`)
    cpSync(source, join(folder, name), { recursive: true, preserveTimestamps: true })
  }
  // With the library's lock file, the tests get the versions of their dependencies that they were written for.
  const lockFile = join(folder, 'Cargo.lock')
  if (!existsSync(lockFile)) cpSync(join(librarySource, 'Cargo.lock'), lockFile)
  writeFileSync(
    join(folder, 'Cargo.toml'),
    `[workspace]\nresolver = "3"\nmembers = ${JSON.stringify(members)}\n`,
  )
  return folder
}

const { chosen, options } = readCommandLine(suites, 300)
const folder = copyTests(findCompiler().librarySource)
let [passed, ran] = [0, 0]
for (const { name, args } of chosen) {
  const results = runTests({ name, folder, args: ['--package', name, ...args, ...options] })
  if (!results) process.exit(2)
  printResults(name, results)
  passed += results.passed.length
  ran += results.passed.length + results.failed.length
}
console.log(`${passed} of the ${ran} tests that are not ignored pass: ${((100 * passed) / ran).toFixed(2)}%`)
process.exitCode = passed / ran >= leastShare ? 0 : 1
