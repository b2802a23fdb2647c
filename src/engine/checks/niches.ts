/** The rule that a tag in a niche is a value that the enum can hold. */
import type { ByteSize, Int } from '../../bundle/ids.ts'
import { machine } from '../runtime/machine.ts'
import { canHold, invalidTag, type TaggedType } from '../values/enum-tags.ts'

/** The last bits that were found valid for each type, since loops read the same again and again. */
const validNiches = new WeakMap<TaggedType, Int>()

/** For a read of the tag alone. A read of the whole value finds this fault in the variant's field. */
export function checkNiche(bits: Int, type: TaggedType, offset: ByteSize): Int {
  const valid = validNiches.get(type)
  if (valid === bits) return bits
  if (!canHold(machine.bundle, type, offset, bits)) throw invalidTag(type, bits)
  validNiches.set(type, bits)
  return bits
}
