// Builds dist/. Every file lies directly in that folder, so each can find the worker beside it.
import { mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs'
import { basename, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { build } from 'esbuild'

const root = fileURLToPath(new URL('..', import.meta.url))
const dist = join(root, 'dist')

/** Each file of src/public is an entry point of the package, and is listed under `exports`. */
function publicEntryPoints() {
  const folder = join(root, 'src/public')
  return Object.fromEntries(readdirSync(folder).map((file) => [basename(file, '.ts'), join(folder, file)]))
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

const commonJs = {
  ...common,
  format: 'cjs',
  outExtension: { '.js': '.cjs' },
  define: { 'import.meta.url': 'moduleUrl' },
}
const prologue = "'use strict'; const moduleUrl = require('node:url').pathToFileURL(__filename).href;"

/**
 * The command and the worker start on every run. So each is one script, libraries included, that a small
 * launcher loads together with V8's compiled code for it. The script is a function and not a module, since V8
 * takes a function's variables that are never assigned as constants, and a module's as variables.
 */
async function buildLaunched(name, source, shebang = '') {
  const { metafile } = await build({
    ...commonJs,
    entryPoints: { [name]: source },
    entryNames: '[name]-[hash]',
    metafile: true,
    supported: { 'dynamic-import': false },
    banner: { js: `(function (module, require, __filename) { ${prologue}` },
    footer: { js: '})' },
  })
  const scriptName = JSON.stringify(basename(Object.keys(metafile.outputs)[0]))
  await build({
    ...commonJs,
    entryPoints: { [name]: `src/launch/${name}.ts` },
    define: { ...commonJs.define, scriptName },
    banner: { js: shebang + prologue },
  })
}

// Jest loads CommonJS, as may a config file, and some of the libraries are published only as ES modules.
const forJest = { ...commonJs, external: ['vitest'], banner: { js: prologue } }

mkdirSync(dist, { recursive: true })
for (const file of readdirSync(dist)) if (/\.c?js$/.test(file)) rmSync(join(dist, file))

// Importing a CommonJS file would first scan it for exports.
const command = "import { createRequire } from 'node:module'\ncreateRequire(import.meta.url)('./cli.cjs')\n"
writeFileSync(join(dist, 'cli.js'), `#!/usr/bin/env node\n${command}`, { mode: 0o755 })

await Promise.all([
  buildLaunched('cli', 'src/cli/main.ts', '#!/usr/bin/env node\n'),
  buildLaunched('worker', 'src/runner/worker.ts'),
  build({ ...commonJs, entryPoints: ['src/runner/children/supervisor.ts'] }),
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
      index: 'src/plugin/api.ts',
      plugin: 'src/public/plugin.ts',
      matchers: 'src/public/matchers.ts',
      jest: 'src/public/jest.ts',
      'jest-setup': 'src/plugin/jest/setup.ts',
    },
  }),
  // Jest takes these modules whole, not their default exports.
  build({
    ...forJest,
    entryPoints: {
      'jest-filter': 'src/plugin/jest/filter.ts',
      'jest-hooks': 'src/plugin/jest/hooks.ts',
    },
    footer: { js: 'module.exports = module.exports.default' },
  }),
])
