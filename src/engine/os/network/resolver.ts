/** `getaddrinfo` and `freeaddrinfo`. Only `localhost` has an address; Rust parses numeric ones itself. */
import { unsupported } from '../../finding.ts'
import { writePointer } from '../../memory/data.ts'
import { isNull, NULL, type Pointer } from '../../memory/pointer.ts'
import type { Machine } from '../../runtime/machine.ts'
import { type ShimTable, shim } from '../../runtime/shim.ts'
import { CStruct, constant, nameOf, systemType } from '../abi.ts'
import { mallocCopy } from '../c/heap.ts'
import { readText } from '../c-strings.ts'
import { loopback, type SocketAddress } from './address.ts'
import { protocols } from './index.ts'

/** `entryType` is the system's name for `struct addrinfo`. */
export function resolverShims(
  entryType: string,
  encode: (machine: Machine, address: SocketAddress) => Uint8Array,
): ShimTable {
  function getaddrinfo(
    machine: Machine,
    name: Pointer,
    service: Pointer,
    hints: Pointer,
    result: Pointer,
  ): number {
    const port = isNull(service) ? '0' : readText(machine, service)
    if (isNull(name) || readText(machine, name) !== 'localhost' || !/^\d+$/.test(port)) {
      throw unsupported('`getaddrinfo` is emulated only for `localhost`, with a numeric port')
    }
    const hint = (field: string) => (isNull(hints) ? 0 : new CStruct(machine, entryType, hints).int(field))
    const family = nameOf(machine, hint('ai_family'), ['AF_INET6']) ?? 'AF_INET'
    const type = nameOf(machine, hint('ai_socktype'), ['SOCK_DGRAM']) ?? 'SOCK_STREAM'
    const address = encode(machine, loopback(family, Number(port)))
    const entry = mallocCopy(machine, new Uint8Array(systemType(machine, entryType).size))
    new CStruct(machine, entryType, entry).set({
      ai_family: constant(machine, family),
      ai_socktype: constant(machine, type),
      ai_protocol: constant(machine, protocols[type]),
      ai_addrlen: address.length,
      ai_addr: mallocCopy(machine, address),
      ai_next: NULL,
    })
    writePointer(machine.memory, result, entry)
    return 0
  }
  return {
    getaddrinfo: shim(['ptr', 'ptr', 'ptr', 'ptr'], 'i32', getaddrinfo),
    freeaddrinfo: shim(['ptr'], 'void', (machine, entry) => {
      machine.memory.free(new CStruct(machine, entryType, entry).pointer('ai_addr'), 'c-heap')
      machine.memory.free(entry, 'c-heap')
    }),
  }
}
