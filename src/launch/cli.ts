/** The entry point of the command. */
import { join } from 'node:path'
import { exitStatus } from '../cli/exit.ts'
import type * as command from '../cli/main.ts'
import { loadCompiled } from './load-compiled.ts'
import { setV8Flags } from './v8-flags.ts'
import { defaultMemoryLimitMb, startWorkerThread } from './worker-thread.ts'

/** Set by the build. */
declare const scriptName: string

const words = process.argv.slice(2)
const use = words[0] === 'run' || words[0] === 'test' ? words[0] : 'other'
const { run, keepCompiledCode } = loadCompiled<typeof command>(join(__dirname, scriptName), use)
// Only now, as a worker changes V8's flags.
const needsWorker =
  use !== 'other' && !words.some((word) => /^(-h|--help|--list|--no-run|--memory-limit)/.test(word))
const started = needsWorker
  ? startWorkerThread(join(__dirname, 'worker.cjs'), defaultMemoryLimitMb)
  : undefined
process.once('exit', (status) => {
  if (status === exitStatus.wrongCall) return
  // The next run loads this code before any worker has changed the flags.
  setV8Flags('usual')
  keepCompiledCode()
})
void run().main(words, started)
