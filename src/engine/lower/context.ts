/** What lowering sees of the program. */
import type { FunctionId } from '../../bundle/ids.ts'
import type { PointeeCheck } from '../checks/recursive-validity.ts'
import type { Validators } from '../checks/validity.ts'
import type { FoundIntrinsic } from '../intrinsics/index.ts'
import type { Coverage } from '../observe/coverage.ts'
import { Builder } from '../operations/builder.ts'
import type { Callees, ProgramView } from '../runtime/program.ts'
import type { ValueRetags } from '../runtime/value-retags.ts'
import type { Codecs } from './codecs.ts'

export interface Functions extends Callees {
  /** An intrinsic that neither blocks nor calls the program; else null. */
  intrinsicFor(id: FunctionId): FoundIntrinsic | null
}

export interface LoweringContext extends ProgramView {
  readonly linker: Functions
  readonly codecs: Codecs
  readonly validators: Validators | null
  /** Null unless validation is recursive. */
  readonly checkPointee: PointeeCheck | null
  readonly valueRetags: ValueRetags
  readonly coverage: Coverage | null
}

/** Writes a procedure of this program: a function, or the typed copy of a type. */
export class ProgramBuilder extends Builder {
  readonly program: LoweringContext

  constructor(program: LoweringContext) {
    super()
    this.program = program
  }
}
