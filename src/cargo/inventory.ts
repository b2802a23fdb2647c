/**
 * Cargo takes any output that exists for sound, and a build script's emptied output would even drop its `cfg`s
 * without an error. So each build lists what it has left, and the next one looks for changes.
 */
import { existsSync, readdirSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { listFiles, readRecord, remove, writeAtomically } from './files.ts'

type Entry = [path: string, size: number, modifiedMs: number]

const inventoryName = 'inventory.json'
const inventoryPath = (targetFolder: string) => join(targetFolder, inventoryName)

/** tsmiri's own folders have checksums. */
const ownFolders = ['bundles', 'doctests', 'build.lock']

function cargoFolders(targetFolder: string): string[] {
  return readdirSync(targetFolder, { withFileTypes: true })
    .filter((entry) => entry.isDirectory() && !ownFolders.includes(entry.name))
    .map((entry) => entry.name)
}

function listOutputs(targetFolder: string): Entry[] {
  // Tests may write to `tmp`, which is `CARGO_TARGET_TMPDIR`.
  const isScratch = (name: string) => name === 'tmp'
  const paths = cargoFolders(targetFolder)
    .filter((folder) => !isScratch(folder))
    .flatMap((folder) => listFiles(join(targetFolder, folder), isScratch).map((file) => `${folder}/${file}`))
  return paths.map((path) => {
    const { size, mtimeMs } = statSync(join(targetFolder, path))
    return [path, size, mtimeMs]
  })
}

export function writeInventory(targetFolder: string): void {
  try {
    writeAtomically(inventoryPath(targetFolder), JSON.stringify(listOutputs(targetFolder)))
  } catch {
    // A build script may leave files that cannot be listed. The next build then trusts cargo.
  }
}

/** The first file that has changed since the last build. The inventory is used up, since a build now follows. */
export function findChangedOutput(targetFolder: string): string | undefined {
  if (!existsSync(inventoryPath(targetFolder))) return undefined
  const entries = readRecord<Entry[]>(inventoryPath(targetFolder))
  remove(inventoryPath(targetFolder))
  // Whatever damaged the list may have damaged what it lists.
  if (!Array.isArray(entries)) return inventoryName
  // An archive may round a time down, and a copy may add less than a millisecond to it.
  const hasChanged = ([path, size, modifiedMs]: Entry) => {
    const stats = statSync(join(targetFolder, path), { throwIfNoEntry: false })
    return stats?.size !== size || stats.mtimeMs > modifiedMs + 1
  }
  return entries.find(hasChanged)?.[0]
}

/**
 * Whether rustc says that it cannot read a library, or cannot find one that another was built against.
 * A build that failed or was stopped leaves no inventory, so this is then the first sign of damage.
 */
export function namesDamagedLibrary(compilerOutput: string): boolean {
  return /error\[E0786\]|error\[E0463\].* which `.+` depends on/.test(compilerOutput)
}

export function removeOutputs(targetFolder: string): void {
  for (const folder of cargoFolders(targetFolder)) remove(join(targetFolder, folder))
}
