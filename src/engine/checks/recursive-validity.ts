/** `-Zmiri-recursive-validation`: what a reference points to must be valid too. */
import type { Type } from '../../bundle/types.ts'
import { prepare } from '../memory/deferred-clearing.ts'
import type { Address, Provenance } from '../memory/pointer.ts'
import type { Extents, Metadata } from '../runtime/extent.ts'
import { machine } from '../runtime/machine.ts'
import type { Shapes } from '../values/shapes.ts'
import { Validators } from './validity.ts'

export type PointeeCheck = (
  pointee: Type,
  address: Address,
  tag: Provenance | null,
  ...metadata: Metadata
) => void

/** The check looks without reading: it has no effect on borrows, and races with nothing. */
export function pointeeCheck(shapes: Shapes, extents: Extents): PointeeCheck {
  // References found behind the first are not followed, and may dangle.
  const validators = new Validators(shapes, extents, { reset: false, mayDangle: true, follow: null })
  return function checkPointee(pointee, address, tag, ...metadata) {
    const { size } = extents.of(pointee, ...metadata)
    const index =
      size === 0
        ? 0
        : prepare(machine.memory.locate(address, tag, size, 'reference'), Number(address), Number(size))
    validators.check(pointee, index, ...metadata)
  }
}
