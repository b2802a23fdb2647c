/** Bundles are handed out under a name that is made from their content, so no later build changes one in use. */
import { existsSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { readBundle } from '../bundle/index.ts'
import { checksum, inflate } from './codecs.ts'
import { digest, digestFile, markUsed, trim, writeAtomically } from './files.ts'

export interface BundleStore {
  folder: string
  maximumBytes: number
}

export function projectStore(targetFolder: string): BundleStore {
  return { folder: join(targetFolder, 'bundles'), maximumBytes: 2 ** 28 }
}

export function storedPath(store: BundleStore, contentDigest: string): string {
  return join(store.folder, `${contentDigest}.mirb`)
}

/** The path of the bundle with this digest, if the store has it undamaged. */
export function findBundle(store: BundleStore, contentDigest: string): string | undefined {
  const path = storedPath(store, contentDigest)
  if (digestFile(path) !== contentDigest) return undefined
  markUsed(path)
  return path
}

/** Throws `BundleError` if the file is damaged. */
export function storeBundle(store: BundleStore, file: string): { path: string; digest: string } {
  const content = readFileSync(file)
  const contentDigest = digest(content)
  const path = storedPath(store, contentDigest)
  if (existsSync(path) && content.equals(readFileSync(path))) markUsed(path)
  else {
    readBundle(content, file, { inflate, checksum })
    writeAtomically(path, content)
    // Trimming looks at every entry, so only one write in sixteen pays for it.
    if (contentDigest.startsWith('0')) trim(store.folder, { bytes: store.maximumBytes })
  }
  return { path, digest: contentDigest }
}
