import { Interpreted } from '../interpret/frame.ts'
import type { Procedure } from '../operations/procedure.ts'
import type { Source } from './source.ts'

/** What the optimiser sees of a function that has a body. */
export abstract class Optimizable extends Interpreted {
  /** How often the interpreter has been asked to enter it. */
  calls = 0
  /** In operations; 0 until it has been optimised. */
  optimizedSize = 0

  /** With only the blocks filled that have been needed. */
  abstract procedure(): Procedure
  /** Null if the function is one that only the interpreter runs. */
  abstract source(): Source | null
}
