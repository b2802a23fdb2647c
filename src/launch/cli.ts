/** The entry point of the command. */
import { join } from 'node:path'
import { exitStatus } from '../cli/exit.ts'
import type * as command from '../cli/main.ts'
import { loadCompiled } from './load-compiled.ts'
import { setV8Flags } from './v8-flags.ts'

/** Set by the build. */
declare const scriptName: string

const words = process.argv.slice(2)
const use = words[0] === 'run' || words[0] === 'test' ? words[0] : 'other'
const { exports, keepCompiledCode } = loadCompiled<typeof command>(join(__dirname, scriptName), use)
process.once('exit', (status) => {
  if (status === exitStatus.wrongCall) return
  // The next run loads this code before any worker has changed the flags.
  setV8Flags('usual')
  keepCompiledCode()
})
void exports.main(words)
