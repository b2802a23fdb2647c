/** The tests of a source, ready to be handed to a test framework. All of it is plain data. */
import { resolve } from 'node:path'
import { listTests, planTest, type TestPlan } from '../runner/index.ts'
import type { ResolvedOptions } from './options.ts'
import { asLoadFailure, type LoadedTarget, type LoadFailure, loadTargets, type Target } from './targets.ts'

export interface TestCase {
  target: Target
  plan: TestPlan
  /** The absolute path of the file that has the test; null if there is none here. */
  file: string | null
}

export interface Catalog {
  source: string
  cases: TestCase[]
  /** By bundle: the files that it is built from. */
  sourceFiles: Record<string, string[]>
  failure: LoadFailure | null
}

function casesOf({ target, bundle }: LoadedTarget, options: ResolvedOptions): TestCase[] {
  const policy = { ...options, timeoutMs: options.timeout }
  const cases = listTests(target.bundlePath, bundle).map((test) => ({
    target,
    plan: planTest(test, policy),
    file: test.location && target.sourceRoot !== null ? resolve(target.sourceRoot, test.location.file) : null,
  }))
  // Left out, not skipped, so that a listing shows just the ignored tests.
  return options.ignored === 'only' ? cases.filter(({ plan }) => !plan.skip) : cases
}

export async function loadCatalog(
  source: string,
  options: ResolvedOptions,
  onProgress?: (message: string) => void,
): Promise<Catalog> {
  try {
    const targets = await loadTargets(source, { options, mode: 'test', onProgress })
    return {
      source,
      cases: targets.flatMap((target) => casesOf(target, options)),
      sourceFiles: Object.fromEntries(
        targets.map(({ target, sourceFiles }) => [target.bundlePath, sourceFiles]),
      ),
      failure: null,
    }
  } catch (error) {
    return { source, cases: [], sourceFiles: {}, failure: asLoadFailure(error) }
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
