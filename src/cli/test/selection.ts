/** Which tests of each bundle the command line asks for. */
import { basename, relative } from 'node:path'
import { listTests, planTest, type RustTest, type TestPlan } from '../../runner/index.ts'
import type { Invocation } from '../invocation.ts'
import { timeoutOf } from '../session.ts'
import type { Runnable } from '../targets.ts'
import type { LibtestOptions } from './libtest-options.ts'

/** One bundle's tests. */
export interface Suite {
  runnable: Runnable
  /** In the order in which they are shown. */
  plans: TestPlan[]
  filteredOut: number
}

/** A target with `harness = false`. As under cargo, it gets libtest's arguments and does its own filtering. */
export const hasOwnHarness = (test: RustTest): boolean => test.entry.kind === 'main'

function isWanted(test: RustTest, filters: readonly string[], libtest: LibtestOptions): boolean {
  const matches = (filter: string) => (libtest.exact ? test.name === filter : test.name.includes(filter))
  if (libtest.ignored && !test.ignore) return false
  if (libtest.excludeShouldPanic && test.shouldPanic) return false
  if (hasOwnHarness(test)) return true
  return (filters.length === 0 || filters.some(matches)) && !libtest.skip?.some(matches)
}

export function selectTests(
  runnables: readonly Runnable[],
  invocation: Invocation,
  libtest: LibtestOptions,
): Suite[] {
  const { operands, trailing, settings, options } = invocation
  const filters = [...operands, ...libtest.filters]
  const ignored = libtest.ignored || libtest.includeIgnored ? 'include' : 'skip'
  const unsupported = options.skipUnsupported ? 'skip' : 'fail'
  // Tests are dealt out in turn across all bundles, so that neighbours, which take similar time, are spread.
  const { index, count } = options.partition ?? { index: 1, count: 1 }
  let dealt = 0
  const isInPartition = () => dealt++ % count === index - 1

  function plan(test: RustTest): TestPlan {
    const args = hasOwnHarness(test) && !filters.includes(test.name) ? [...operands, ...trailing] : []
    return planTest(test, {
      settings: { ...settings, args },
      ignored,
      unsupported,
      requireIsolation: options.requireIsolation,
      timeoutMs: timeoutOf(invocation),
    })
  }

  // A library's doctests may take several bundles, and are still one suite.
  const byName = new Map<string, { runnable: Runnable; tests: RustTest[] }>()
  for (const runnable of runnables) {
    const name = runnable.built ? suiteName(runnable) : runnable.bundlePath
    byName.set(name, {
      runnable,
      tests: [...(byName.get(name)?.tests ?? []), ...listTests(runnable.bundlePath)],
    })
  }
  return [...byName.values()].map(({ runnable, tests }) => {
    tests.sort((a, b) => Number(a.name > b.name) - Number(a.name < b.name))
    const plans = tests.filter((test) => isWanted(test, filters, libtest) && isInPartition()).map(plan)
    return { runnable, plans, filteredOut: tests.length - plans.length }
  })
}

/** The line with which cargo would announce the target, as a verb and the rest. */
export function headingOf({ built, bundlePath }: Runnable): [verb: string, rest: string] {
  if (!built) return ['Running', bundlePath]
  if (built.kind === 'doctest') return ['Doc-tests', built.name]
  const file = relative(built.packageRoot, built.rootFile)
  return [
    'Running',
    `${built.kind === 'lib' || built.kind === 'bin' ? 'unittests ' : ''}${file} (${built.package})`,
  ]
}

/** A name that no other suite of the workspace has. */
export function suiteName({ built, bundlePath }: Runnable): string {
  if (!built) return basename(bundlePath, '.mirb')
  if (built.kind === 'lib') return built.package
  return `${built.package}::${built.kind === 'doctest' ? 'doc' : `${built.kind}/${built.name}`}`
}
