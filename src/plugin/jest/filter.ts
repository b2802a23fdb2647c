import { dirname } from 'node:path'
import { isBundle } from '../../cargo/source-kinds.ts'
import { findSources, isBuildFolder, isManifest, withoutNestedCrates } from '../discovery.ts'
import { includedPatterns } from './included.ts'

function isInBuildFolder(path: string): boolean {
  const folder = dirname(path)
  return folder !== path && folder !== process.cwd() && (isBuildFolder(folder) || isInBuildFolder(folder))
}

/** Jest's `filter`: applies the rules of discovery that its patterns cannot express. */
export default function filter(paths: string[]): { filtered: string[] } {
  const isOutput = (path: string) => (isManifest(path) || isBundle(path)) && isInBuildFolder(path)
  const sources = paths.filter((path) => !isOutput(path))
  // A crate inside another's folder still runs if it has a pattern of its own.
  const kept = new Set([
    ...withoutNestedCrates(sources),
    ...findSources(process.cwd(), [...includedPatterns()]),
  ])
  return { filtered: sources.filter((path) => kept.has(path)) }
}
