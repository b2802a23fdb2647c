/** Runs in Jest's sandbox before each test file. */
import { registerMatchers } from '../../matchers/index.ts'

declare function afterAll(body: () => unknown): void

registerMatchers()

// By its global key, so that a test file without Rust does not pay for loading the runner.
afterAll(() =>
  (globalThis as Record<symbol, { close(): unknown } | undefined>)[Symbol.for('tsmiri.backend')]?.close(),
)
