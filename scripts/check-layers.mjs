// Holds the engine's folders to their order: each imports only from those after it, type imports included.
// The files that lie directly in src/engine come last, but for index.ts, which comes first.
import { readFileSync } from 'node:fs'
import { posix } from 'node:path'
import { fileURLToPath } from 'node:url'
import { globSync } from 'glob'

const RELATIVE_IMPORT = /(?:from |import\(|^import )'(\.[^']*)'/gm
const BASE = 'the base'
const order = [
  ...['index.ts', 'run'],
  ...['program', 'cache', 'emit', 'optimize', 'interpret'],
  ...['lower', 'operations'],
  ...['intrinsics', 'foreign', 'os', 'primitives', 'observe', 'code'],
  ...['checks', 'runtime'],
  ...['threads', 'values', 'borrows', 'memory'],
  ...['numeric', BASE],
]

function layerOf(path) {
  const [first, ...rest] = path.split('/')
  return rest.length > 0 || first === 'index.ts' ? first : BASE
}

process.chdir(process.argv[2] ?? fileURLToPath(new URL('../src/engine', import.meta.url)))
const faults = []
for (const file of globSync('**/*.ts', { posix: true }).sort()) {
  const own = order.indexOf(layerOf(file))
  if (own < 0) faults.push(`${file} is in a folder that has no place in the order of layers`)
  for (const [, specifier] of readFileSync(file, 'utf8').matchAll(RELATIVE_IMPORT)) {
    const imported = posix.join(posix.dirname(file), specifier)
    if (imported.startsWith('..') || order.indexOf(layerOf(imported)) >= own) continue
    faults.push(`${file} imports ${imported}, but ${layerOf(file)} lies below ${layerOf(imported)}`)
  }
}
for (const fault of faults) console.error(`error: ${fault}`)
process.exitCode = faults.length > 0 ? 1 : 0
