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

mkdirSync(dist, { recursive: true })
for (const file of readdirSync(dist)) if (file.endsWith('.js')) rmSync(join(dist, file))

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
    entryPoints: publicEntryPoints(),
    packages: 'external',
    splitting: true,
    chunkNames: 'shared-[hash]',
  }),
])
