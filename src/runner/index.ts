/** Runs bundles on worker threads, and judges tests: `listTests`, then `planTest`, then `Runner.runTest`. */
export { readBundleFile } from './bundle-file.ts'
export type { Expectation } from './expectation.ts'
export { type Override, planTest, type TestPlan, type TestPolicy } from './plan.ts'
export type { SourceHit, Stream } from './protocol.ts'
export { type OutputChunk, outputText, type RunResult } from './run-result.ts'
export { type RunContext, Runner, type RunnerOptions, type RunRequest, type TestResult } from './runner.ts'
export { hasOwnHarness, listTests, nativeTests, type RustTest } from './test-list.ts'
export { isClean, type Verdict } from './verdict.ts'
