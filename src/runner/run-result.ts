import type { Diagnostic, Outcome, ProfileSample } from '../engine/index.ts'
import type { SourceHit, Stream } from './protocol.ts'

export interface OutputChunk {
  stream: Stream
  text: string
}

/** All that is known of a run, as plain data. `renderReport` takes it as it is. */
export interface RunResult {
  outcome: Outcome
  /** In the order written. Empty if it was streamed. */
  output: OutputChunk[]
  /** Empty if they were streamed. */
  diagnostics: Diagnostic[]
  durationMs: number
  /** After a search over seeds. `outcome` is then that of the lowest seed that failed, or of the lowest. */
  seeds?: { tried: number; failed: number[] }
  /** After an aliasing violation: what the other model says of the same run. Absent if it did not finish. */
  otherModel?: { model: 'stacked' | 'tree'; accepts: boolean }
  coverage?: SourceHit[]
  profile?: ProfileSample[]
}

/** The text of one stream, or of both as they were interleaved. */
export function outputText({ output }: Pick<RunResult, 'output'>, stream?: Stream): string {
  return output.map((chunk) => (!stream || chunk.stream === stream ? chunk.text : '')).join('')
}
