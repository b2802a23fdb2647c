import { matchers, type RustMatchers } from './matchers.ts'
import { serializer } from './rust-run.ts'

// No type parameters: Vitest 4 and 5 declare different ones.
declare module 'vitest' {
  interface Matchers extends RustMatchers {}
}

// For `@jest/globals`.
declare module 'expect' {
  interface Matchers<R extends void | Promise<void>> extends RustMatchers<R> {}
}

// For `@types/jest`.
declare global {
  namespace jest {
    interface Matchers<R> extends RustMatchers<R> {}
  }
}

interface Expect {
  extend(added: typeof matchers): void
  addSnapshotSerializer(added: typeof serializer): void
}

const extended = new WeakSet<Expect>()

/** Adds the matchers and the serializer to the `expect` of the test framework that is running, if one is. */
export function registerMatchers(): void {
  const globals = globalThis as unknown as Record<string | symbol, Expect | undefined>
  const expect = globals[Symbol.for('expect-global')] ?? globals.expect
  if (!expect?.extend || extended.has(expect)) return
  extended.add(expect)
  expect.extend(matchers)
  expect.addSnapshotSerializer(serializer)
}
