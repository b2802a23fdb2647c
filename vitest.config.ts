import { defineConfig } from 'vitest/config'
import { tsmiri } from './src/public/plugin.ts'
import { ClosingLine } from './test/support/closing-line.ts'

export default defineConfig({
  test: {
    reporters: ['default', new ClosingLine()],
    silent: 'passed-only',
    projects: [
      {
        test: {
          name: 'unit',
          include: ['test/**/*.test.ts'],
          exclude: ['test/toolchain/**', 'test/browser/**'],
          testTimeout: 120_000,
          hookTimeout: 120_000,
        },
      },
      {
        // Each #[test] of the committed bundles, through the plugin itself.
        plugins: [tsmiri({ include: ['fixtures/**/*.mirb'], exclude: ['**/failing*.mirb'], cache: false })],
        test: { name: 'fixtures', include: [] },
      },
      {
        test: {
          name: 'toolchain',
          include: ['test/toolchain/**/*.test.ts'],
          testTimeout: 600_000,
          hookTimeout: 600_000,
        },
      },
    ],
  },
})
