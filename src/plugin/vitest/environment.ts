import { defaultTimeoutMs } from '../options.ts'
import { endSession, sessionOptions, vitestWorker } from '../session.ts'

/** Spelt out, so that the package's types need no Vitest in a Jest project. */
interface TestEnvironment {
  name: string
  viteEnvironment: 'ssr'
  setup(
    global: unknown,
    options: Record<string, unknown>,
  ): Promise<{ teardown(global: unknown): Promise<void> }>
}

const vitestDefaultTimeoutMs = 5000

/** Node's environment, with the options under `environmentOptions.tsmiri`, a longer time limit, and a clean end. */
export const environment: TestEnvironment = {
  name: 'tsmiri',
  viteEnvironment: 'ssr',
  async setup(global, options) {
    const config = vitestWorker()?.config
    if (config?.testTimeout === vitestDefaultTimeoutMs) config.testTimeout = defaultTimeoutMs
    // A wrong option is reported before any test runs.
    sessionOptions()
    const { builtinEnvironments } = await import('vitest/runtime')
    const node = await builtinEnvironments.node.setup(global, options)
    return {
      async teardown(ended) {
        await endSession()
        await node.teardown(ended)
      },
    }
  },
}
