/** Matchers and the snapshot serializer, for any `expect`. */
export type { FindingFilter, LeakFilter, TextPattern, UndefinedBehaviorFilter } from './filter.ts'
export { matchers, type RustMatchers } from './matchers.ts'
export { registerMatchers } from './register.ts'
export { type RustRun, serializer } from './rust-run.ts'
