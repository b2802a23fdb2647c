export type { TsmiriOptions } from '../plugin/options.ts'
export { tsmiri } from '../plugin/vitest/plugin.ts'
export type { Expectation, Override } from '../runner/index.ts'
