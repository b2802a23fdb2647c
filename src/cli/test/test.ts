import { existsSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { cacheFolder, selectionOptions } from '../../cargo/index.ts'
import { renderDiagnostic, sanitize, sanitizeLine } from '../../report/index.ts'
import { outputText, Runner, type TestPlan, type TestResult } from '../../runner/index.ts'
import { exitStatus } from '../exit.ts'
import type { Invocation } from '../invocation.ts'
import { clearResultFile, report, reportStyle, runContext, writeOutcomeFile } from '../session.ts'
import { findRunnables, type Runnable } from '../targets.ts'
import { wantsColor } from '../terminal.ts'
import { type FinishedSuite, renderJunit } from './junit.ts'
import { type LibtestOptions, readLibtestOptions } from './libtest-options.ts'
import { type Finished, LibtestOutput } from './libtest-output.ts'
import { hasOwnHarness, headingOf, type Suite, selectTests, suiteName } from './selection.ts'

interface TestSession {
  invocation: Invocation
  libtest: LibtestOptions
  runner: Runner
  output: LibtestOutput
}

export async function test(invocation: Invocation): Promise<number> {
  const { options, terminal } = invocation
  const libtest = {
    format: options.quiet ? ('terse' as const) : undefined,
    ...readLibtestOptions(invocation.trailing),
  }
  clearResultFile(options.outcomeFile)
  clearResultFile(options.junit)
  const runner = new Runner({
    jobs: options.jobs ?? libtest.testThreads,
    memoryLimitMb: options.memoryLimit,
    cacheFolder: options.cache ? join(cacheFolder(), 'results') : undefined,
  })
  if (options.run && !libtest.list) runner.warmUp()
  const runnables = await findRunnables(invocation, 'test')
  if (!options.run) {
    for (const runnable of runnables)
      terminal.status('Bundle', `${sanitizeLine(headingOf(runnable)[1])}: ${runnable.bundlePath}`)
    return exitStatus.success
  }
  if (runnables.length === 0) terminal.note('there is no target with tests')

  const suites = selectTests(runnables, invocation, libtest)
  noteMistakenPath(invocation, suites)
  const output = new LibtestOutput(libtest, wantsColor(process.stdout, libtest.color ?? options.color))
  const session = { invocation, libtest, runner, output }
  if (!libtest.list) return finish(invocation, await runSuites(suites, session))
  for (const suite of suites) {
    announce(suite, session)
    output.list(suite.plans)
  }
  return exitStatus.success
}

/** A folder or manifest that is given by mistake is a filter, and would give a green run of no tests. */
function noteMistakenPath({ operands, terminal }: Invocation, suites: readonly Suite[]): void {
  if (suites.some(({ plans }) => plans.length > 0)) return
  for (const word of operands.filter((operand) => existsSync(operand))) {
    terminal.note(`\`${word}\` is a filter here, and no test matches it; \`--manifest-path\` names a project`)
  }
}

function announce({ runnable }: Suite, { invocation }: TestSession): void {
  const [verb, rest] = headingOf(runnable)
  invocation.terminal.status(verb, sanitizeLine(rest))
}

/** All bundles' tests are queued at once, so that no worker idles at the end of one; they are shown in order. */
async function runSuites(suites: readonly Suite[], session: TestSession): Promise<FinishedSuite[]> {
  const queue = (plan: TestPlan, runnable: Runnable): (() => Promise<Finished>) => {
    // Output that is not captured must wait for its turn on the screen.
    if (session.libtest.nocapture || hasOwnHarness(plan.test))
      return () => runTest(plan, runnable, session, true)
    const started = runTest(plan, runnable, session, false)
    // A rejection is reported when its test's turn comes.
    started.catch(() => {})
    return () => started
  }
  const queued = suites.map((suite) => ({
    suite,
    turns: suite.plans.map((plan) => queue(plan, suite.runnable)),
  }))

  const finished: FinishedSuite[] = []
  for (const { suite, turns } of queued) {
    const startedAt = performance.now()
    const tests: Finished[] = []
    announce(suite, session)
    session.output.begin(turns.length)
    for (const turn of turns) {
      const ended = await turn()
      session.output.result(ended)
      tests.push(ended)
    }
    session.output.end(tests, suite.filteredOut, performance.now() - startedAt)
    finished.push({ name: suiteName(suite.runnable), tests })
  }
  return finished
}

async function runTest(
  plan: TestPlan,
  runnable: Runnable,
  session: TestSession,
  live: boolean,
): Promise<Finished> {
  const { invocation, runner, output } = session
  const { slowAfter = 60 } = invocation.options
  let notice: NodeJS.Timeout | undefined
  const onStart = () => {
    notice ??= setTimeout(() => output.slow(plan.test.name, slowAfter), slowAfter * 1000)
  }
  const context = { ...runContext(invocation, runnable, live), cwd: runnable.built?.packageRoot, onStart }
  const result = await runner.runTest(plan, context).finally(() => clearTimeout(notice))
  return { plan, result, details: (color) => describe(plan, result, runnable, invocation, color) }
}

function describe(
  plan: TestPlan,
  { status, reason, run }: TestResult,
  runnable: Runnable,
  invocation: Invocation,
  color: boolean,
): string {
  const parts = run
    ? [
        sanitize(outputText(run)).trim(),
        ...run.diagnostics.map((item) => renderDiagnostic(item, reportStyle(plan.settings, color))),
      ]
    : []
  if (status === 'failed' && reason) parts.push(`note: ${sanitize(reason)}`)
  if (status === 'failed' && run && run.outcome.outcome !== 'pass') {
    const trailing = ['--exact', ...(plan.test.ignore ? ['--include-ignored'] : [])]
    const repeat = {
      verb: 'test',
      selection: runnable.built ? selectionOptions(runnable.built, invocation.cargoArgs) : [],
      operands: [plan.test.name],
      trailing,
    } as const
    parts.push(report(invocation, runnable, run, repeat, color))
  }
  return parts.filter(Boolean).join('\n\n')
}

function finish(invocation: Invocation, suites: readonly FinishedSuite[]): number {
  const tests = suites.flatMap((suite) => suite.tests.map(({ result }) => ({ suite: suite.name, ...result })))
  const entries = tests.map(({ name, status, suite, reason, cached, run }) =>
    status === 'skipped' ? { name, status } : { name, status, suite, ...run?.outcome, reason, cached },
  )
  writeOutcomeFile(invocation, { tests: entries })
  if (invocation.options.junit !== undefined) writeFileSync(invocation.options.junit, renderJunit(suites))

  const failed = tests.filter(({ status }) => status === 'failed')
  if (failed.length === 0) return exitStatus.success
  const where = [...new Set(failed.map(({ suite }) => sanitizeLine(suite)))].join(', ')
  invocation.terminal.error(`${failed.length} of ${tests.length} tests failed, in ${where}`)
  return exitStatus.failure
}
