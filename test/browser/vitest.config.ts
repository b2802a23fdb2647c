import { existsSync } from 'node:fs'
import { fileURLToPath } from 'node:url'
import { playwright } from '@vitest/browser-playwright'
import { defineConfig } from 'vitest/config'
import { ClosingLine } from '../support/closing-line.ts'

// Without either, Playwright looks for the browser that `npx playwright install chromium` gets.
const executablePath = process.env.CHROMIUM ?? ['/usr/bin/chromium'].find((path) => existsSync(path))

export default defineConfig({
  root: fileURLToPath(new URL('../..', import.meta.url)),
  // Vite reloads the page, and so fails the run, when it finds a dependency late.
  optimizeDeps: { include: ['crc-32', 'fflate/browser', 'get-east-asian-width', 'picocolors'] },
  test: {
    include: ['test/browser/*.test.ts'],
    reporters: ['default', new ClosingLine()],
    testTimeout: 60_000,
    browser: {
      enabled: true,
      headless: true,
      screenshotFailures: false,
      provider: playwright({ launchOptions: { executablePath } }),
      instances: [{ browser: 'chromium' }],
    },
  },
})
