/** The entry point of the command. */
import { join } from 'node:path'
import { exitStatus } from '../cli/exit.ts'
import type * as command from '../cli/main.ts'
import { loadCompiled } from './load-compiled.ts'

/** Set by the build. */
declare const scriptName: string

const words = process.argv.slice(2)
const use = words[0] === 'run' || words[0] === 'test' ? words[0] : 'other'
const { exports, keepCompiledCode } = loadCompiled<typeof command>(join(__dirname, scriptName), use)
process.once('exit', (status) => {
  if (status !== exitStatus.wrongCall) keepCompiledCode()
})
void exports.main(words)
