/** Has V8 compile the command's and the worker's scripts at set-up, so that a first run need not. */
import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { setFlagsFromString } from 'node:v8'
import { Script } from 'node:vm'
import { trim } from '../cargo/files.ts'
import { codeFolder, packageFolder } from '../cargo/folders.ts'
import { precompiledPath, writeCompiled } from './load-compiled.ts'
import { setV8Flags } from './v8-flags.ts'

/** Two for each pair of a tsmiri and a Node that share the cache. */
const MOST_SCRIPTS = 16

export function precompileScripts(): void {
  const folder = join(packageFolder(), 'dist')
  if (codeFolder() === null || !existsSync(folder)) return
  for (const name of readdirSync(folder)) {
    const role = /^(cli|worker)-\w+\.cjs$/.exec(name)?.[1]
    if (role === undefined) continue
    // Compiled code is refused under other flags than it was made with.
    setV8Flags(role === 'worker' ? 'tuned' : 'usual')
    const scriptPath = join(folder, name)
    const path = precompiledPath(scriptPath)
    if (existsSync(path)) continue
    writeCompiled(path, compileWhole(scriptPath))
    trim(dirname(path), { entries: MOST_SCRIPTS }, 0)
  }
  setV8Flags('usual')
}

/** V8 would otherwise compile each function on its first call. */
function compileWhole(filename: string): Buffer {
  const source = readFileSync(filename, 'utf8')
  setFlagsFromString('--no-lazy')
  // Under its own name, V8 would give back the script that is running, as far as that has been compiled.
  const script = new Script(source, { filename: `${filename}.whole` })
  setFlagsFromString('--lazy')
  return script.createCachedData()
}
