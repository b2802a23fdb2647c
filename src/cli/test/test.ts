import { existsSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { cacheFolder, selectionOptions } from '../../cargo/index.ts'
import { renderDiagnostic, sanitize, sanitizeLine } from '../../report/index.ts'
import { hasOwnHarness, outputText, Runner, type TestPlan, type TestResult } from '../../runner/index.ts'
import { exitStatus } from '../exit.ts'
import type { Invocation } from '../invocation.ts'
import { clearResultFile, report, reportStyle, runContext, warmingUp, writeOutcomeFile } from '../session.ts'
import { findRunnables, type Runnable } from '../targets.ts'
import { wantsColor } from '../terminal.ts'
import { HeadStart } from './head-start.ts'
import { type FinishedSuite, renderJunit } from './junit.ts'
import {
  inheritedOptions,
  type LibtestOptions,
  readLibtestOptions,
  refuseLibtestOptions,
} from './libtest-options.ts'
import { type Finished, LibtestOutput } from './libtest-output.ts'
import { type Found, findTests, headingOf, type Suite, selectTests, suiteName } from './selection.ts'

interface TestSession {
  invocation: Invocation
  libtest: LibtestOptions
  runner: Runner
  headStart: HeadStart
  output: LibtestOutput
}

export async function test(invocation: Invocation): Promise<number> {
  const { options, terminal } = invocation
  clearResultFile(options.outcomeFile)
  clearResultFile(options.junit)
  if (!options.run) return onlyBuild(invocation)
  const given = readLibtestOptions(invocation.trailing)
  const ownVariables = { ...process.env }
  const libtestUnder = (variables = {}): LibtestOptions => ({
    format: options.quiet ? 'terse' : undefined,
    ...inheritedOptions({ ...ownVariables, ...variables }),
    ...(given ?? { filters: [] }),
  })

  // A worker loads during the build, and is kept unless cargo's `[env]` asks for another number of them.
  const early = libtestUnder()
  let runner = createRunner(invocation, early)
  let headStart = new HeadStart(runner)
  const listeners = early.list ? {} : warmingUp(runner, invocation)
  if (!early.list)
    listeners.onTestBundle = (path, variables) =>
      headStart.begin(path, invocation.under(variables), libtestUnder(variables))
  const found = await (given
    ? findTests(invocation, listeners, (path) => headStart.testsOf(path))
    : findOwnHarnesses(invocation))
  const libtest = libtestUnder(found[0]?.runnable.built?.environment)
  if (libtest.testThreads !== early.testThreads) {
    await runner.close()
    runner = createRunner(invocation, libtest)
    headStart = new HeadStart(runner)
  }
  if (found.length === 0) terminal.note('there is no target with tests')

  const suites = selectTests(found, invocation, libtest)
  noteMistakenPath(invocation, suites)
  const output = new LibtestOutput(libtest, wantsColor(process.stdout, libtest.color ?? options.color))
  const session = { invocation, libtest, runner, headStart, output }
  return libtest.list ? listSuites(suites, session) : finish(invocation, await runSuites(suites, session))
}

async function onlyBuild(invocation: Invocation): Promise<number> {
  for (const runnable of await findRunnables(invocation, 'test'))
    invocation.terminal.status('Bundle', `${sanitizeLine(headingOf(runnable)[1])}: ${runnable.bundlePath}`)
  return exitStatus.success
}

function createRunner({ options }: Invocation, { testThreads }: LibtestOptions): Runner {
  return new Runner({
    jobs: options.jobs ?? testThreads,
    memoryLimitMb: options.memoryLimit,
    cacheFolder: options.cache ? join(cacheFolder(), 'results') : undefined,
  })
}

/** For words after `--` that are not libtest's. As under cargo, they will do only if no target is libtest's. */
async function findOwnHarnesses(invocation: Invocation): Promise<Found[]> {
  const { source, cargoArgs, trailing } = invocation
  const isPlainHelp = source.kind === 'cargo' && cargoArgs.length === 0 && /^(-h|--help)$/.test(trailing[0])
  const isMissing = source.kind === 'bundles' && !source.paths.every((path) => existsSync(path))
  const found = isPlainHelp || isMissing ? [] : await findTests(invocation)
  const own = found.filter(({ tests }) => tests.some(hasOwnHarness))
  if (own.length === 0 || own.length < found.length) {
    const advice = 'An option for a harness of your own needs that target alone, as with `--test NAME`.'
    refuseLibtestOptions(trailing, own.length > 0 ? advice : undefined)
  }
  return found
}

/** Only a target with a harness of its own knows its tests, so it is run, with `--list` among its arguments. */
async function listSuites(suites: readonly Suite[], session: TestSession): Promise<number> {
  let status: number = exitStatus.success
  for (const suite of suites) {
    const { plans, runnable } = suite
    const own = plans.find((plan) => hasOwnHarness(plan.test))
    announce(suite, session)
    if (!own) {
      session.output.list(plans)
      continue
    }
    const { result, details } = await runTest(own, runnable, session, true)
    if (result.status !== 'failed') continue
    session.invocation.terminal.write(`${details(session.invocation.terminal.color)}\n`)
    status = exitStatus.failure
  }
  return status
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
  const { invocation, runner, headStart, output } = session
  const { slowAfter = 60 } = invocation.options
  let notice: NodeJS.Timeout | undefined
  const onStart = () => {
    notice ??= setTimeout(() => output.slow(plan.test.name, slowAfter), slowAfter * 1000)
  }
  const early = live ? undefined : headStart.find(plan)
  void early?.started.then(onStart)
  const running =
    early?.result ??
    runner.runTest(plan, { ...runContext(runnable, live), cwd: runnable.built?.packageRoot, onStart })
  const result = await running.finally(() => clearTimeout(notice))
  return { plan, result, details: (color) => describe(plan, result, runnable, color) }
}

function describe(
  plan: TestPlan,
  { status, reason, run }: TestResult,
  runnable: Runnable,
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
    const alone = {
      operands: [plan.test.name],
      trailing: ['--exact', ...(plan.test.ignore ? ['--include-ignored'] : [])],
    }
    const repeat = {
      verb: 'test',
      selection: runnable.built ? selectionOptions(runnable.built, runnable.invocation.cargoArgs) : [],
      ...(hasOwnHarness(plan.test) ? { operands: [], trailing: plan.settings.args ?? [] } : alone),
    } as const
    parts.push(report(runnable, run, repeat, color))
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
