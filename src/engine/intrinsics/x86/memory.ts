/** Instructions that reach memory. None needs alignment. */
import type { Int } from '../../../bundle/ids.ts'
import { unsupported } from '../../finding.ts'
import { loadBlob } from '../../memory/blob.ts'
import { offsetBy } from '../../memory/pointer.ts'
import { machine } from '../../runtime/machine.ts'
import type { Intrinsic } from '../intrinsic.ts'
import { instruction, sequence } from '../simd/instruction.ts'
import { type LaneCodec, laneCodecs } from '../simd/lanes.ts'
import { loadLane, storeLane, wrappingOffset } from '../simd/memory.ts'

export function lddqu(size: 16 | 32): Intrinsic {
  return instruction(['pointer'], 'i32', ({ address, provenance }) =>
    laneCodecs.i32.unpack(loadBlob(machine.memory.read(address, provenance, size), size), size / 4),
  )
}

export const maskmovdqu = instruction(['u8', 'i8', 'pointer'], 'void', (bytes, mask, target) => {
  for (const [lane, byte] of bytes.entries()) {
    if (mask[lane] < 0) storeLane(laneCodecs.u8, offsetBy(target, lane), 1, byte)
  }
})

/** Loads the lanes whose mask has its top bit set. Lanes that have no index are zero. */
export function gather(indexLanes: 'i32' | 'i64', lanes: 'i32' | 'i64'): Intrinsic {
  const codec: LaneCodec<Int> = laneCodecs[lanes]
  return instruction(
    [lanes, 'pointer', indexLanes, lanes, 'number'],
    lanes,
    (otherwise, base, indexes, mask, scale) => {
      if (![1, 2, 4, 8].includes(scale)) throw unsupported(`a gather with a scale of ${scale}`)
      return sequence(Math.min(otherwise.length, indexes.length), (lane) =>
        mask[lane] < 0 ? loadLane(codec, wrappingOffset(base, indexes[lane], scale), 1) : otherwise[lane],
      )
    },
  )
}
