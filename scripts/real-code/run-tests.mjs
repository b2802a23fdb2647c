// Runs `tsmiri test` on other people's code, and counts the results.
import { spawnSync } from 'node:child_process'
import { closeSync, existsSync, mkdirSync, openSync, readFileSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { parseArgs } from 'node:util'

const command = fileURLToPath(new URL('../../dist/cli.js', import.meta.url))

/** Sources, builds and logs. It stays between runs, so that only what changed is done again. */
export const workFolder = fileURLToPath(new URL('../../target/real-code', import.meta.url))

export function fail(message) {
  console.error(`error: ${message}`)
  process.exit(2)
}

/** The suites that the command line names, or all of them, and the options for `tsmiri test`. */
export function readCommandLine(suites, defaultTimeout) {
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: { timeout: { type: 'string', default: String(defaultTimeout) }, jobs: { type: 'string' } },
  })
  const names = suites.map((suite) => suite.name)
  const unknown = positionals.find((name) => !names.includes(name))
  if (unknown) fail(`there is no suite ${unknown}; there are ${names.join(', ')}`)
  return {
    chosen: suites.filter(({ name }) => positionals.length === 0 || positionals.includes(name)),
    options: ['--timeout', values.timeout, ...(values.jobs ? ['--jobs', values.jobs] : [])],
  }
}

/** What `tsmiri setup --print-compiler` prints. */
export function findCompiler() {
  const { status, stdout } = spawnSync(process.execPath, [command, 'setup', '--print-compiler'], {
    stdio: ['ignore', 'pipe', 'inherit'],
    encoding: 'utf8',
  })
  if (status !== 0) fail('could not set up the toolchain')
  return JSON.parse(stdout)
}

/** The tests by status, or `undefined` if they could not be built. The command's output goes to `log`. */
export function runTests({ name, folder, args, skip = [], flags = [] }) {
  mkdirSync(join(workFolder, 'logs'), { recursive: true })
  const [log, outcomeFile] = ['log', 'json'].map((ending) => join(workFolder, 'logs', `${name}.${ending}`))
  rmSync(outcomeFile, { force: true })
  const output = openSync(log, 'w')
  const ownArgs = ['--outcome-file', outcomeFile, '--target-dir', join(workFolder, 'target')]
  const libtestArgs = ['--report-time', ...skip.flatMap((filter) => ['--skip', filter])]
  spawnSync(process.execPath, [command, 'test', ...args, ...ownArgs, '--', ...libtestArgs], {
    cwd: folder,
    env: { ...process.env, MIRIFLAGS: flags.join(' ') },
    stdio: ['ignore', output, output],
  })
  closeSync(output)
  if (!existsSync(outcomeFile)) {
    console.log(`${name}: could not be run; see ${log}`)
    return undefined
  }
  const { tests } = JSON.parse(readFileSync(outcomeFile, 'utf8'))
  const withStatus = (status) => tests.filter((test) => test.status === status)
  return { passed: withStatus('passed'), failed: withStatus('failed'), ignored: withStatus('skipped') }
}

const mostShown = 20

export function printResults(title, { passed, failed, ignored }) {
  console.log(`${title}: ${passed.length} passed, ${failed.length} failed, ${ignored.length} ignored`)
  for (const test of failed.slice(0, mostShown))
    console.log(`  ${test.name}: ${test.outcome}: ${test.message?.split('\n')[0]}`)
  if (failed.length > mostShown) console.log(`  and ${failed.length - mostShown} more`)
}
