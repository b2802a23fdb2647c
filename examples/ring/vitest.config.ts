import { defineConfig } from 'vitest/config'
import { tsmiri } from 'vitest-environment-tsmiri/plugin'

export default defineConfig({
  // The bundle is built already, so this needs no Rust. Without `include`, the plugin builds the crate itself.
  plugins: [tsmiri({ include: ['bundles/*.mirb'], showExpected: true })],
  test: { reporters: ['verbose'] },
})
