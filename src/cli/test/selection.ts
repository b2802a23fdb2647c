/** Which tests of each bundle the command line asks for. */
import { basename, relative } from 'node:path'
import type { NativeTests } from '../../cargo/index.ts'
import {
  hasOwnHarness,
  listTests,
  nativeTests,
  planTest,
  type RustTest,
  type TestPlan,
} from '../../runner/index.ts'
import type { Invocation } from '../invocation.ts'
import { timeoutOf } from '../session.ts'
import { type BuildListeners, findRunnables, type Runnable } from '../targets.ts'
import type { LibtestOptions } from './libtest-options.ts'

/** One bundle's tests. */
export interface Suite {
  runnable: Runnable
  /** In the order in which they are shown. */
  plans: TestPlan[]
  filteredOut: number
}

/** All that one bundle holds, or one target that has none. */
export interface Found {
  runnable: Runnable
  tests: RustTest[]
}

/** Builds what the command line names, and lists its tests. */
export async function findTests(
  invocation: Invocation,
  listeners: BuildListeners = {},
  testsOf: (bundlePath: string) => RustTest[] = listTests,
): Promise<Found[]> {
  const native: NativeTests[] = []
  const runnables = await findRunnables(invocation, 'test', {
    ...listeners,
    onNativeTests: (tests) => native.push(tests),
  })
  return [
    ...runnables.map((runnable) => ({ runnable, tests: testsOf(runnable.bundlePath) })),
    ...native
      .filter(({ names }) => names.length > 0)
      .map((built) => ({
        runnable: { bundlePath: built.rootFile, built, invocation },
        tests: nativeTests(built),
      })),
  ]
}

function isWanted(test: RustTest, filters: readonly string[], libtest: LibtestOptions): boolean {
  const matches = (filter: string) => (libtest.exact ? test.name === filter : test.name.includes(filter))
  if (hasOwnHarness(test)) return true
  if (libtest.ignored && !test.ignore) return false
  if (libtest.excludeShouldPanic && test.shouldPanic) return false
  return (filters.length === 0 || filters.some(matches)) && !libtest.skip?.some(matches)
}

/** The filter `main` names such a target as a whole, and would match none of the tests in it. */
function ownHarnessArguments({ operands, trailing }: Invocation, filters: readonly string[]): string[] {
  const words = [...operands, ...trailing]
  if (filters.length !== 1 || filters[0] !== 'main') return words
  return words.toSpliced(words.indexOf('main'), 1).filter((word) => word !== '--exact')
}

export function selectTests(
  found: readonly Found[],
  invocation: Invocation,
  libtest: LibtestOptions,
): Suite[] {
  const { operands, options } = invocation
  const filters = [...operands, ...libtest.filters]
  const ignored = libtest.ignored || libtest.includeIgnored ? 'include' : 'skip'
  const unsupported = options.skipUnsupported ? 'skip' : 'fail'
  // Tests are dealt out in turn across all bundles, so that neighbours, which take similar time, are spread.
  const { index, count } = options.partition ?? { index: 1, count: 1 }
  let dealt = 0
  const isInPartition = () => dealt++ % count === index - 1

  function plan(test: RustTest, runnable: Runnable): TestPlan {
    const args = hasOwnHarness(test) ? ownHarnessArguments(invocation, filters) : []
    return planTest(test, {
      settings: { ...runnable.invocation.settings, args },
      ignored,
      unsupported,
      requireIsolation: options.requireIsolation,
      timeoutMs: timeoutOf(invocation),
    })
  }

  // A library's doctests may take several bundles, and are still one suite.
  const byName = new Map<string, Found>()
  for (const { runnable, tests } of found) {
    const name = runnable.built ? suiteName(runnable) : runnable.bundlePath
    byName.set(name, { runnable, tests: [...(byName.get(name)?.tests ?? []), ...tests] })
  }
  return [...byName.values()].map(({ runnable, tests }) => {
    tests.sort((a, b) => Number(a.name > b.name) - Number(a.name < b.name))
    const plans = tests
      .filter((test) => isWanted(test, filters, libtest) && isInPartition())
      .map((test) => plan(test, runnable))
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
