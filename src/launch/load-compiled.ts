/** Loads one of the package's bundled scripts with the code that V8 compiled for it at set-up, or in an earlier run. */
import { readFileSync } from 'node:fs'
import { basename, dirname, join } from 'node:path'
import { Script } from 'node:vm'
import { checksum } from '../cargo/codecs.ts'
import { markUsed, writeAtomically } from '../cargo/files.ts'
import { codeFolder, toolchainFolder } from '../cargo/folders.ts'
import { runtimeName, trimCodeFolder } from './code-folder.ts'

export interface Loaded<Exports> {
  /** Runs the script, and gives its exports. */
  run(): Exports
  /** Call it after some work: V8 compiles a function on its first call. Does nothing if there is no need. */
  keepCompiledCode(): void
}

const checksumSize = 4

/** V8 trusts the data that it is given, so damage has to be found here. */
function readCompiled(path: string): Buffer | undefined {
  try {
    const file = readFileSync(path)
    const data = file.subarray(checksumSize)
    if (file.readUInt32LE(0) !== checksum(data)) return undefined
    markUsed(path)
    return data
  } catch {
    return undefined
  }
}

export function writeCompiled(path: string, data: Buffer): void {
  const header = Buffer.alloc(checksumSize)
  header.writeUInt32LE(checksum(data))
  try {
    writeAtomically(path, Buffer.concat([header, data]))
    trimCodeFolder(dirname(path))
  } catch {
    // The next run compiles again.
  }
}

/** Where set-up keeps the code of a whole script. */
export function precompiledPath(scriptPath: string): string {
  return toolchainFolder('scripts', `${basename(scriptPath, '.cjs')}-${runtimeName()}`)
}

/**
 * The script is one function expression, and its file is named for its content. Each `use` of it has its own
 * compiled code, as it calls other functions.
 */
export function loadCompiled<Exports>(scriptPath: string, use: string): Loaded<Exports> {
  const folder = codeFolder()
  const path = folder && join(folder, `${basename(scriptPath, '.cjs')}-${use}-${runtimeName()}`)
  const cachedData = path ? (readCompiled(path) ?? readCompiled(precompiledPath(scriptPath))) : undefined
  const script = new Script(readFileSync(scriptPath, 'utf8'), { filename: scriptPath, cachedData })
  let isKept = cachedData !== undefined && !script.cachedDataRejected
  return {
    run() {
      const loaded = { exports: {} as Exports }
      script.runInThisContext()(loaded, require, scriptPath)
      return loaded.exports
    },
    keepCompiledCode() {
      if (path && !isKept) writeCompiled(path, script.createCachedData())
      isKept = true
    },
  }
}
