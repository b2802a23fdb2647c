export * from '../plugin/api.ts'
export { environment as default } from '../plugin/vitest/environment.ts'
