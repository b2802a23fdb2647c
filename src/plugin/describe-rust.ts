import { relative } from 'node:path'
import { loadCatalogs, watchedFiles } from './catalog.ts'
import { requireSources } from './discovery.ts'
import { defineInJest } from './jest/define.ts'
import type { ResolvedOptions, TsmiriOptions } from './options.ts'
import { loadError } from './presentation.ts'
import { dependOn, sessionOptions, sessionRoot, vitestWorker } from './session.ts'
import { defineTree, suiteTree } from './suite-tree.ts'
import { Batch } from './vitest/batch.ts'

async function defineInVitest(sources: readonly string[], options: ResolvedOptions): Promise<void> {
  const { describe, test } = await import('vitest')
  const batch = new Batch(options.showExpected)
  for (const catalog of await loadCatalogs(sources, options)) {
    const { source, cases, failure } = catalog
    const name = relative(sessionRoot(), source)
    await dependOn(watchedFiles(catalog))
    if (failure) test(name, () => Promise.reject(loadError(failure)))
    else if (cases.length === 0) test(name, (context) => context.skip('it has no tests'))
    else
      defineTree(suiteTree(cases, 'always'), describe, (title, testCase) =>
        test(title, ...batch.add(testCase)),
      )
  }
}

/**
 * Defines a test case for each `#[test]` of the crates, bundles and single files that the globs match.
 * In Vitest, await it. In Jest the tests are defined by the time that it returns.
 */
export function describeRust(
  include: string | readonly string[],
  options: TsmiriOptions = {},
): Promise<void> {
  const resolved = sessionOptions(options)
  const sources = requireSources(
    sessionRoot(),
    typeof include === 'string' ? [include] : include,
    options.exclude,
  )
  if (vitestWorker()) return defineInVitest(sources, resolved)
  defineInJest(sources, resolved)
  return Promise.resolve()
}
