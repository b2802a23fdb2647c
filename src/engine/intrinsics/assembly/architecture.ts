import type { Assembly, Target } from '../../../bundle/bundle.ts'
import type { Register, Step } from './processor.ts'
import type { Line } from './template.ts'

/** How one architecture's assembly is read. */
export interface Architecture {
  /** What begins a comment, besides `//`. */
  lineComment(target: Target): RegExp
  registerNamed(name: string): Register | null
  /** Null if the instruction is not emulated, or not with these operands. */
  decode(line: Line, assembly: Assembly, target: Target): Step | null
}
