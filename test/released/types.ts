/** The types that the release exported. `npm run typecheck` fails if one of them goes. */
export type {
  Expectation,
  Frame,
  Leak,
  Note,
  Outcome,
  OutcomeName,
  Override,
  RustMatchers,
  RustProgram,
  RustRun,
  RustRunOptions,
  RustSnippet,
  TsmiriOptions,
  UndefinedBehaviorKind,
} from '../../src/public/index.ts'
export type { TsmiriOptions as JestOptions } from '../../src/public/jest.ts'
export type {
  FindingFilter,
  LeakFilter,
  RustMatchers as MatchersOfMatchers,
  RustRun as RunOfMatchers,
  TextPattern,
  UndefinedBehaviorFilter,
} from '../../src/public/matchers.ts'
export type {
  Expectation as PluginExpectation,
  Override as PluginOverride,
  TsmiriOptions as PluginOptions,
} from '../../src/public/plugin.ts'
