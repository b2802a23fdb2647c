// Runs the differential search on the engine's source as it is now. `--help` lists the options.
//
// The search is TypeScript, and is bundled first: the engine is much slower as Vitest's separate modules.
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath, pathToFileURL } from 'node:url'
import { build } from 'esbuild'

const root = fileURLToPath(new URL('..', import.meta.url))

// It has to lie within the package, to find its libraries and the exporter.
mkdirSync(join(root, 'target'), { recursive: true })
const folder = mkdtempSync(join(root, 'target', 'search-code-'))
process.on('exit', () => rmSync(folder, { recursive: true }))

const outfile = join(folder, 'main.mjs')
await build({
  entryPoints: [join(root, 'test/differential/main.ts')],
  outfile,
  bundle: true,
  packages: 'external',
  platform: 'node',
  format: 'esm',
  logLevel: 'warning',
})
await import(pathToFileURL(outfile).href)
