/** The typed copy of a type is a procedure that calls nothing. It is interpreted at first, and emitted once it is hot. */
import { emitHelper } from '../emit/function.ts'
import { Code } from '../interpret/code.ts'
import { runHelper } from '../interpret/fiber.ts'
import type { Values } from '../interpret/instruction.ts'
import type { FaultHandler } from '../lower/codecs.ts'
import type { Procedure } from '../operations/procedure.ts'
import { Draft } from '../optimize/draft.ts'
import { type Origin, Primitive } from '../primitives/primitive.ts'
import type { Program } from './program.ts'

/** It goes through no pass, so emitting it costs little. */
const SHARE_OF_FUNCTION_HEAT = 0.2

export function helperPrimitive(
  program: Program,
  name: string,
  origin: Origin,
  lower: () => Procedure,
  onFault: FaultHandler | null,
): Primitive {
  let callsLeft = (program.mode.optimizeAfter ?? Number.POSITIVE_INFINITY) * SHARE_OF_FUNCTION_HEAT
  let code: Code | undefined
  const interpret = (...args: Values): unknown => {
    code ??= new Code(lower())
    if (--callsLeft < 0) {
      const { scope, source } = emitHelper(new Draft(program, code.procedure), onFault)
      primitive.run = scope.instantiate(source)
      return primitive.run(...args)
    }
    try {
      return runHelper(code, args)
    } catch (error) {
      if (onFault !== null) onFault(error, args[0])
      throw error
    }
  }
  const primitive = new Primitive(name, 'inspects', interpret, { origin })
  return primitive
}
