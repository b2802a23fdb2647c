/** The values that generated code uses and that are the same for every bundle, numbered. */

import * as access from '../checks/access.ts'
import * as references from '../checks/references.ts'
import * as validity from '../checks/validity.ts'
import * as aggregates from '../compile/aggregates.ts'
import * as assignments from '../compile/assignments.ts'
import * as blocks from '../compile/blocks.ts'
import * as casts from '../compile/casts.ts'
import * as operands from '../compile/operands.ts'
import * as places from '../compile/places.ts'
import * as statements from '../compile/statements.ts'
import * as valueChecks from '../compile/value-checks.ts'
import * as memoryIntrinsics from '../intrinsics/memory.ts'
import * as pointerIntrinsics from '../intrinsics/pointer.ts'
import * as blob from '../memory/blob.ts'
import * as scalars from '../memory/scalars.ts'
import { markUninitialized } from '../memory/store.ts'
import * as storedProvenance from '../memory/stored-provenance.ts'
import * as float from '../numeric/float.ts'
import * as floatArithmetic from '../numeric/float-arithmetic.ts'
import * as floatConversion from '../numeric/float-conversion.ts'
import * as floatFormat from '../numeric/float-format.ts'
import * as int from '../numeric/int.ts'
import * as intArithmetic from '../numeric/int-arithmetic.ts'
import * as intBits from '../numeric/int-bits.ts'
import { intFormat } from '../numeric/int-format.ts'
import * as int64 from '../numeric/int64.ts'
import * as exposure from '../program/exposure.ts'
import * as frames from '../program/frames.ts'
import * as functionPointers from '../program/function-pointers.ts'
import * as globals from '../program/globals.ts'
import * as unwinding from '../program/unwinding.ts'
import * as vtables from '../program/vtables.ts'
import { nativeShadowStack } from '../shadow-stack.ts'
import { fuel } from '../steps.ts'
import { SUSPEND } from '../threads/routine.ts'
import { checkNiche } from '../values/enum-tags.ts'
import { results } from '../values/slots.ts'

/** A function that uses a value from elsewhere is still right, but is translated anew in each process. */
export function runtimeValues(): unknown[] {
  const modules = [
    ...[access, references, validity, blob, scalars, storedProvenance],
    ...[aggregates, assignments, blocks, casts, operands, places, statements, valueChecks],
    ...[memoryIntrinsics, pointerIntrinsics],
    ...[float, floatArithmetic, floatConversion, floatFormat, int, intArithmetic, intBits, int64],
    ...[exposure, frames, functionPointers, globals, unwinding, vtables],
  ]
  const integers = [1, 2, 4, 8, 16].flatMap((size) => [
    scalars.intStorer(size),
    ...[false, true].flatMap((signed) => [scalars.intLoader(size, signed), intFormat(size * 8, signed)]),
  ])
  return [
    ...modules.flatMap((module): unknown[] => Object.values(module)),
    ...integers,
    ...[checkNiche, markUninitialized, nativeShadowStack, fuel, SUSPEND, results],
  ]
}
