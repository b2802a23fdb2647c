import { dirname } from 'node:path'
import { isBundle } from '../../cargo/source-kinds.ts'
import { isBuildFolder, isManifest, withoutNestedCrates } from '../discovery.ts'

function isInBuildFolder(path: string): boolean {
  const folder = dirname(path)
  return folder !== path && folder !== process.cwd() && (isBuildFolder(folder) || isInBuildFolder(folder))
}

/** Jest's `filter`: applies the rules of discovery that its patterns cannot express. */
export default function filter(paths: string[]): { filtered: string[] } {
  const isOutput = (path: string) => (isManifest(path) || isBundle(path)) && isInBuildFolder(path)
  return { filtered: withoutNestedCrates(paths.filter((path) => !isOutput(path))) }
}
