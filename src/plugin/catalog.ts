/** The tests of a source, ready to be handed to a test framework. All of it is plain data. */
import { resolve } from 'node:path'
import type { NativeTests } from '../cargo/index.ts'
import {
  hasOwnHarness,
  listTests,
  nativeTests,
  planTest,
  type RustTest,
  type TestPlan,
} from '../runner/index.ts'
import { optionsUnder, type ResolvedOptions } from './options.ts'
import {
  asLoadFailure,
  type LoadContext,
  type LoadFailure,
  loadTargets,
  type Target,
  targetOf,
} from './targets.ts'

export interface TestCase {
  target: Target
  plan: TestPlan
  /** The absolute path of the file that has the test; null if there is none here. */
  file: string | null
}

export interface Catalog {
  source: string
  cases: TestCase[]
  /** Those with a bundle, even if it holds no test. */
  targets: Target[]
  /** By bundle: the files that it is built from. */
  sourceFiles: Record<string, string[]>
  failure: LoadFailure | null
}

const libtestOptions = { include: ['--include-ignored'], only: ['--ignored'] }

function planOf(test: RustTest, options: ResolvedOptions): TestPlan {
  const policy = { ...options, timeoutMs: options.timeout }
  const { ignored = 'skip' } = options
  if (!hasOwnHarness(test) || ignored === 'skip') return planTest(test, policy)
  // Only the harness knows which of its tests are ignored.
  const plan = planTest(test, { ...policy, ignored: 'include' })
  const args = [...(plan.settings.args ?? []), ...libtestOptions[ignored]]
  return { ...plan, settings: { ...plan.settings, args } }
}

function casesOf(target: Target, tests: readonly RustTest[], given: ResolvedOptions): TestCase[] {
  const options = optionsUnder(given, target.environment)
  const cases = tests.map((test) => ({
    target,
    plan: planOf(test, options),
    file: test.location && target.sourceRoot !== null ? resolve(target.sourceRoot, test.location.file) : null,
  }))
  // Left out, not skipped, so that a listing shows just the ignored tests.
  return options.ignored === 'only' ? cases.filter(({ plan }) => !plan.skip) : cases
}

export type CatalogListeners = Pick<LoadContext, 'onProgress' | 'onLikelyBundles'>

export async function loadCatalog(
  source: string,
  options: ResolvedOptions,
  listeners: CatalogListeners = {},
): Promise<Catalog> {
  try {
    const native: NativeTests[] = []
    const onNativeTests = (tests: NativeTests) => native.push(tests)
    const loaded = await loadTargets(source, { ...listeners, options, mode: 'test', onNativeTests })
    const found = [
      ...loaded.map((each) => ({ ...each, tests: listTests(each.target.bundlePath, each.bundle) })),
      ...native.map((each) => ({
        ...each,
        target: targetOf(each, each.rootFile, null),
        tests: nativeTests(each),
      })),
    ]
    return {
      source,
      cases: found.flatMap(({ target, tests }) => casesOf(target, tests, options)),
      targets: loaded.map(({ target }) => target),
      sourceFiles: Object.fromEntries(
        found.map(({ target, sourceFiles }) => [target.bundlePath, sourceFiles]),
      ),
      failure: null,
    }
  } catch (error) {
    return { source, cases: [], targets: [], sourceFiles: {}, failure: asLoadFailure(error) }
  }
}

/** One after another: cargo uses every core, and locks a workspace. */
export async function loadCatalogs(sources: readonly string[], options: ResolvedOptions): Promise<Catalog[]> {
  const catalogs: Catalog[] = []
  for (const source of sources) catalogs.push(await loadCatalog(source, options))
  return catalogs
}

/** The files whose change may change the catalog. */
export function watchedFiles({ source, sourceFiles, failure }: Catalog): string[] {
  return [...new Set([source, ...Object.values(sourceFiles).flat(), ...(failure?.sourceFiles ?? [])])]
}
