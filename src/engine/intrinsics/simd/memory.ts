/** The SIMD intrinsics on pointers. A lane that is masked off touches no memory. */
import type { ByteSize, Int } from '../../../bundle/ids.ts'
import type { PointerType } from '../../../bundle/types.ts'
import { type Blob, loadBlob, storeBlob } from '../../memory/blob.ts'
import { type Address, offsetBy, type Pointer, type Provenance } from '../../memory/pointer.ts'
import { format } from '../../memory/store.ts'
import { wrap } from '../../numeric/int.ts'
import { provenanceOfCast } from '../../runtime/exposure.ts'
import { machine } from '../../runtime/machine.ts'
import type { IntrinsicCall, IntrinsicTable } from '../intrinsic.ts'
import type { LaneCodec } from './lanes.ts'
import { maskReader, parameterVector, resultVector } from './vector.ts'

export function loadLane<Lane>(
  codec: LaneCodec<Lane>,
  { address, provenance }: Pointer,
  align: ByteSize,
): Lane {
  return codec.unpack(loadBlob(machine.memory.read(address, provenance, codec.size, align), codec.size), 1)[0]
}

export function storeLane<Lane>(
  codec: LaneCodec<Lane>,
  { address, provenance }: Pointer,
  align: ByteSize,
  lane: Lane,
): void {
  storeBlob(machine.memory.write(address, provenance, codec.size, align), codec.pack([lane], codec.size))
}

/** Moves a pointer by `count` times `stride` bytes, wrapping around the address space. */
export function wrappingOffset({ address, provenance }: Pointer, count: Int, stride: ByteSize): Pointer {
  return {
    address: wrap(BigInt(address) + BigInt(count) * BigInt(stride), format.pointerSize * 8, false),
    provenance,
  }
}

/** What a masked load or store promises of its pointer, by the variants of `SimdAlign`. */
function promisedAlignment(call: IntrinsicCall): ByteSize {
  const [variant] = call.generics.flatMap((generic) => (generic.kind === 'constant' ? generic.leaves : []))
  return [1, parameterVector(call, 2).element.align, call.parameters[2].align][Number(variant)]
}

export const simdMemory: IntrinsicTable = {
  simd_gather(call) {
    const [vector, pointers, read] = [
      resultVector(call),
      parameterVector<Pointer>(call, 1),
      maskReader(call, 2),
    ]
    return (otherwise: Blob, from: Blob, mask: Blob) => {
      const [sources, enabled] = [pointers.unpack(from), read(mask)]
      return vector.pack(
        vector
          .unpack(otherwise)
          .map((value, lane) =>
            enabled[lane] ? loadLane(vector.codec, sources[lane], vector.element.align) : value,
          ),
      )
    }
  },
  simd_scatter(call) {
    const [vector, pointers, read] = [
      parameterVector(call, 0),
      parameterVector<Pointer>(call, 1),
      maskReader(call, 2),
    ]
    return (values: Blob, to: Blob, mask: Blob) => {
      const [targets, enabled] = [pointers.unpack(to), read(mask)]
      for (const [lane, value] of vector.unpack(values).entries()) {
        if (enabled[lane]) storeLane(vector.codec, targets[lane], vector.element.align, value)
      }
    }
  },
  simd_masked_load(call) {
    const [vector, read, align] = [resultVector(call), maskReader(call, 0), promisedAlignment(call)]
    const { codec } = vector
    return (mask: Blob, address: Address, provenance: Provenance | null, otherwise: Blob) => {
      machine.memory.checkAligned(address, provenance, align, 'read')
      const enabled = read(mask)
      const load = (lane: number) => loadLane(codec, offsetBy({ address, provenance }, lane * codec.size), 1)
      return vector.pack(vector.unpack(otherwise).map((value, lane) => (enabled[lane] ? load(lane) : value)))
    }
  },
  simd_masked_store(call) {
    const [vector, read, align] = [parameterVector(call, 2), maskReader(call, 0), promisedAlignment(call)]
    const { codec } = vector
    return (mask: Blob, address: Address, provenance: Provenance | null, values: Blob) => {
      machine.memory.checkAligned(address, provenance, align, 'write')
      const enabled = read(mask)
      for (const [lane, value] of vector.unpack(values).entries()) {
        if (enabled[lane]) storeLane(codec, offsetBy({ address, provenance }, lane * codec.size), 1, value)
      }
    }
  },
  simd_arith_offset(call) {
    const [pointers, offsets] = [resultVector<Pointer>(call), parameterVector<Int>(call, 1)]
    const stride = call.bundle.type((pointers.element as PointerType).pointee).size
    return (from: Blob, by: Blob) => {
      const counts = offsets.unpack(by)
      return pointers.pack(
        pointers.unpack(from).map((pointer, lane) => wrappingOffset(pointer, counts[lane], stride)),
      )
    }
  },
  simd_cast_ptr(call) {
    const [from, to] = [parameterVector(call, 0), resultVector(call)]
    return (pointers: Blob) => to.pack(from.unpack(pointers))
  },
  simd_expose_provenance(call) {
    const [from, to] = [parameterVector<Pointer>(call, 0), resultVector<Address>(call)]
    return (blob: Blob) => {
      const pointers = from.unpack(blob)
      for (const { provenance } of pointers) machine.memory.expose(provenance)
      return to.pack(pointers.map(({ address }) => address))
    }
  },
  simd_with_exposed_provenance(call) {
    const [from, to] = [parameterVector<Address>(call, 0), resultVector<Pointer>(call)]
    return (addresses: Blob) =>
      to.pack(from.unpack(addresses).map((address) => ({ address, provenance: provenanceOfCast() })))
  },
}
