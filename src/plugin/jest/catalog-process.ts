/** A program of its own: reads a request on standard input, and writes the catalogs to standard output. */
import { json } from 'node:stream/consumers'
import { loadCatalogs } from '../catalog.ts'
import type { ResolvedOptions } from '../options.ts'

export interface CatalogRequest {
  sources: readonly string[]
  options: ResolvedOptions
}

const { sources, options } = (await json(process.stdin)) as CatalogRequest
process.stdout.write(JSON.stringify(await loadCatalogs(sources, options)))
