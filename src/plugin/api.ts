/** The package's main entry point without Vitest's environment, which is what Jest loads. */
export type { Frame, Leak, Note, Outcome, OutcomeName, UndefinedBehaviorKind } from '../engine/outcome.ts'
export type { RustMatchers, RustRun } from '../matchers/index.ts'
export type { Expectation, Override } from '../runner/index.ts'
export { describeRust } from './describe-rust.ts'
export {
  loadRust,
  type RustProgram,
  type RustRunOptions,
  type RustSnippet,
  rust,
} from './load-rust.ts'
export type { TsmiriOptions } from './options.ts'
