/** The entry point of a worker thread. */
import { join } from 'node:path'
import type * as worker from '../runner/worker.ts'
import { loadCompiled } from './load-compiled.ts'

/** Set by the build. */
declare const scriptName: string

const { exports, keepCompiledCode } = loadCompiled<typeof worker>(join(__dirname, scriptName), 'jobs')
exports.serve(scriptName, keepCompiledCode)
