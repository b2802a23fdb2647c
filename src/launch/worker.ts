/** The entry point of a worker thread. */
import { join } from 'node:path'
import type * as worker from '../runner/worker.ts'
import { loadCompiled } from './load-compiled.ts'
import { setV8Flags } from './v8-flags.ts'

/** Set by the build. */
declare const scriptName: string

setV8Flags('tuned')
const { run, keepCompiledCode } = loadCompiled<typeof worker>(join(__dirname, scriptName), 'jobs')
run().serve(scriptName, keepCompiledCode)
