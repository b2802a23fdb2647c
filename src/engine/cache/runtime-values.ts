/** The values that generated code uses and that are the same for every bundle, by name. */

import { aliasingModels } from '../borrows/index.ts'
import { retaggers as stackedRetaggers } from '../borrows/stacked/index.ts'
import { retaggers as treeRetaggers } from '../borrows/tree/index.ts'
import * as access from '../checks/access.ts'
import { checkNiche } from '../checks/niches.ts'
import * as references from '../checks/references.ts'
import * as scalarAccess from '../checks/scalar-access.ts'
import * as statements from '../checks/statements.ts'
import * as validity from '../checks/validity.ts'
import { UNWINDING } from '../finding.ts'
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
import { rules } from '../primitives/rules.ts'
import * as building from '../runtime/building.ts'
import * as exposure from '../runtime/exposure.ts'
import * as frames from '../runtime/frames.ts'
import * as functionPointers from '../runtime/function-pointers.ts'
import * as globals from '../runtime/globals.ts'
import * as unwinding from '../runtime/unwinding.ts'
import * as vtables from '../runtime/vtables.ts'
import { SUSPEND } from '../threads/routine.ts'

/** Any other value is handed to each function that uses it, and needs a recipe if that function is to be kept. */
export function runtimeValues(): [name: string, value: unknown][] {
  const modules = [
    ...[access, scalarAccess, references, validity, blob, scalars, storedProvenance],
    ...[statements, building],
    ...[memoryIntrinsics, pointerIntrinsics],
    ...[float, floatArithmetic, floatConversion, floatFormat, int, intArithmetic, intBits, int64],
    ...[exposure, frames, functionPointers, globals, unwinding, vtables],
    ...[stackedRetaggers, treeRetaggers, { checkNiche, markUninitialized, SUSPEND, UNWINDING }],
  ]
  const formats = [8, 16, 32, 64, 128].flatMap((bits) => [intFormat(bits, false), intFormat(bits, true)])
  return [
    ...Object.values(aliasingModels).map(({ release }): [string, unknown] => ['release', release]),
    ...modules.flatMap((module) => Object.entries<unknown>(module)),
    ...Object.entries(rules).map(([name, { run }]): [string, unknown] => [name, run]),
    ...formats.map((format): [string, unknown] => [format.name, format]),
  ].filter(([, value]) => typeof value !== 'number')
}
