export type { Frame, Leak, Note, Outcome, OutcomeName, UndefinedBehaviorKind } from '../engine/outcome.ts'
export type { RustMatchers, RustRun } from '../matchers/index.ts'
export { describeRust } from '../plugin/describe-rust.ts'
export {
  loadRust,
  type RustProgram,
  type RustRunOptions,
  type RustSnippet,
  rust,
} from '../plugin/load-rust.ts'
export type { TsmiriOptions } from '../plugin/options.ts'
export { environment as default } from '../plugin/vitest/environment.ts'
export type { Expectation, Override } from '../runner/index.ts'
