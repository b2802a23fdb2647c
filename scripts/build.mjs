// Builds dist/. Every file lies directly in that folder, so each can find the worker beside it.
import { existsSync, mkdirSync, readdirSync, rmSync } from 'node:fs'
import { basename, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { build } from 'esbuild'

const root = fileURLToPath(new URL('..', import.meta.url))
const dist = join(root, 'dist')

/** Each file of src/public is an entry point of the package, and is listed under `exports`. */
function publicEntryPoints() {
  const folder = join(root, 'src/public')
  const files = existsSync(folder) ? readdirSync(folder) : []
  return Object.fromEntries(files.map((file) => [basename(file, '.ts'), join(folder, file)]))
}

const common = {
  absWorkingDir: root,
  outdir: dist,
  bundle: true,
  platform: 'node',
  target: 'node20',
  format: 'esm',
  logLevel: 'warning',
}

// The command and the worker start on every run, so their libraries are bundled: resolving and reading
// a few hundred small modules would take longer than running a short program.
const selfContained = {
  ...common,
  banner: {
    js: "import { createRequire as requireFrom } from 'node:module'; const require = requireFrom(import.meta.url);",
  },
}

// Jest loads CommonJS, and some of the libraries are published only as ES modules.
const forJest = {
  ...common,
  format: 'cjs',
  outExtension: { '.js': '.cjs' },
  external: ['vitest'],
  define: { 'import.meta.url': 'moduleUrl' },
  banner: { js: "'use strict'; const moduleUrl = require('node:url').pathToFileURL(__filename).href;" },
}

mkdirSync(dist, { recursive: true })
for (const file of readdirSync(dist)) if (/\.c?js$/.test(file)) rmSync(join(dist, file))

await Promise.all([
  build({
    ...selfContained,
    entryPoints: { cli: 'src/cli/main.ts' },
    splitting: true,
    chunkNames: 'cli-[hash]',
  }),
  existsSync(join(root, 'src/runner/worker.ts')) &&
    build({ ...selfContained, entryPoints: { worker: 'src/runner/worker.ts' } }),
  build({
    ...common,
    entryPoints: {
      ...publicEntryPoints(),
      'vitest-batch': 'src/plugin/vitest/batch.ts',
      'jest-catalog': 'src/plugin/jest/catalog-process.ts',
    },
    packages: 'external',
    splitting: true,
    chunkNames: 'shared-[hash]',
  }),
  build({
    ...forJest,
    entryPoints: {
      index: 'src/public/index.ts',
      matchers: 'src/public/matchers.ts',
      jest: 'src/public/jest.ts',
      'jest-setup': 'src/plugin/jest/setup.ts',
    },
  }),
  // Jest takes these modules whole, not their default exports.
  build({
    ...forJest,
    entryPoints: {
      'jest-preset': 'src/public/jest.ts',
      'jest-filter': 'src/plugin/jest/filter.ts',
      'jest-hooks': 'src/plugin/jest/hooks.ts',
    },
    footer: { js: 'module.exports = module.exports.default' },
  }),
])
