import type { Bundle, TestInfo } from '../bundle/bundle.ts'
import type { Entry } from '../engine/index.ts'
import { readBundleFile } from './bundle-file.ts'

/** A test as plain data, so that it can cross to another process. */
export interface RustTest extends Pick<TestInfo, 'name' | 'ignore' | 'shouldPanic' | 'annotations'> {
  bundlePath: string
  crate: string
  target: string
  entry: Entry
  /** Where the test's name stands; null if that is not in the user's code. */
  location: { file: string; line: number; column: number } | null
  /** Null if the bundle has none that can be trusted. */
  fingerprint: string | null
}

/** The tests of a bundle. One without a harness (`harness = false`) is a single test, named `main`. */
export function listTests(bundlePath: string, bundle: Bundle = readBundleFile(bundlePath)): RustTest[] {
  const { crate, target, tests, start } = bundle.manifest
  const common = { bundlePath, crate, target: target.triple }

  function locate(id: TestInfo['span']): RustTest['location'] {
    const { file, line, column } = bundle.span(id)
    const { path, origin } = bundle.file(file)
    return origin === 'user' ? { file: path, line, column } : null
  }

  if (tests) {
    return tests.map(({ name, span, ignore, shouldPanic, annotations, fingerprint }) => {
      const entry: Entry = { kind: 'test', name }
      return { ...common, name, entry, location: locate(span), ignore, shouldPanic, annotations, fingerprint }
    })
  }
  if (!start) return []
  const location = locate(bundle.function(start.kind === 'main' ? start.main : start.function).span)
  const plain = { ignore: null, shouldPanic: null, annotations: [], fingerprint: null }
  return [{ ...common, ...plain, name: 'main', entry: { kind: 'main' }, location }]
}
