import type { Bundle, TestInfo } from '../bundle/bundle.ts'
import type { NativeTests } from '../cargo/index.ts'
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
  /** Why it is always skipped, if it is in no bundle. `bundlePath` then names the crate's root. */
  unrunnable?: string
}

const plain = { ignore: null, shouldPanic: null, annotations: [], fingerprint: null }

/** A target with `harness = false` or a `#![test_runner]`. It gets libtest's arguments, and does its own filtering. */
export const hasOwnHarness = (test: RustTest): boolean => test.entry.kind === 'main'

/** The tests of a bundle. One with a harness of its own is a single test, named `main`. */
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
  // A bundle with no entry point is a test too, which fails: cargo would have run something.
  const location = start && locate(bundle.function(start.kind === 'main' ? start.main : start.function).span)
  return [{ ...common, ...plain, name: 'main', entry: { kind: 'main' }, location }]
}

/** Tests that are listed only so that they show as skipped. */
export function nativeTests({ names, name: crate, triple, rootFile }: NativeTests): RustTest[] {
  const unrunnable = 'the tests of a proc macro are native code, which cannot be checked'
  const common = { ...plain, bundlePath: rootFile, crate, target: triple, location: null, unrunnable }
  return names.map((name) => ({ ...common, name, entry: { kind: 'test', name } }))
}
