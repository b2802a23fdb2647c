/** The `mem*` and `str*` functions. */
import type { Int } from '../../../bundle/ids.ts'
import { copyBytes, fillBytes, readBytes, readInt, readTerminated } from '../../memory/data.ts'
import { NULL, offsetBy, type Pointer } from '../../memory/pointer.ts'
import type { Machine } from '../../runtime/machine.ts'
import { type ShimTable, shim } from '../../runtime/shim.ts'
import { checkBuffer } from '../abi.ts'
import { readText, scan, stringLength, terminated } from '../c-strings.ts'
import { joinBytes } from '../text.ts'
import { mallocCopy } from './heap.ts'

/** Unlike Rust, C wants a pointer into an object even for a size of zero (C17 7.24.1). */
function checkValid({ memory }: Machine, ...pointers: Pointer[]): void {
  for (const { address, provenance } of pointers) memory.locate(address, provenance, 0, 'read')
}

function stringBytes(machine: Machine, at: Pointer, limit?: Int): Uint8Array {
  checkValid(machine, at)
  return readBytes(machine.memory, at, stringLength(machine, at, limit))
}

/** A string that ends first is the lesser. */
function compare(left: Uint8Array, right: Uint8Array): number {
  const shared = Math.min(left.length, right.length)
  for (let at = 0; at < shared; at++) if (left[at] !== right[at]) return Math.sign(left[at] - right[at])
  return Math.sign(left.length - right.length)
}

function lowerCase(text: Uint8Array): Uint8Array {
  return text.map((byte) => (byte >= 0x41 && byte <= 0x5a ? byte + 0x20 : byte))
}

function foundAt(start: Pointer, offset: number): Pointer {
  return offset < 0 ? NULL : offsetBy(start, offset)
}

function copy(machine: Machine, to: Pointer, from: Pointer, size: Int, mayOverlap = false): Pointer {
  checkValid(machine, to, from)
  copyBytes(machine.memory, to, from, size, mayOverlap)
  return to
}

/** Copies at most `limit` bytes of a string and a terminator, and gives the terminator's place. */
function copyString(machine: Machine, to: Pointer, from: Pointer, limit?: Int): Pointer {
  const length = stringLength(machine, from, limit)
  const end = offsetBy(copy(machine, to, from, length), length)
  fillBytes(machine.memory, end, 1, 0)
  return end
}

function append(machine: Machine, to: Pointer, from: Pointer, limit?: Int): Pointer {
  copyString(machine, offsetBy(to, stringLength(machine, to)), from, limit)
  return to
}

function span(machine: Machine, text: Pointer, set: Pointer, whileInSet: boolean): number {
  const members = stringBytes(machine, set)
  return scan(machine, text, (byte) => byte === 0 || members.includes(byte) !== whileInSet)
}

function stringAndTerminator(machine: Machine, at: Pointer): Uint8Array {
  return readBytes(machine.memory, at, stringLength(machine, at) + 1)
}

const memcmp = shim(['ptr', 'ptr', 'usize'], 'i32', (machine, left, right, size) => {
  checkValid(machine, left, right)
  return compare(readBytes(machine.memory, left, size), readBytes(machine.memory, right, size))
})

export const stringShims: ShimTable = {
  memcmp,
  memcpy: shim(['ptr', 'ptr', 'usize'], 'ptr', (machine, to, from, size) => copy(machine, to, from, size)),
  memmove: shim(['ptr', 'ptr', 'usize'], 'ptr', (machine, to, from, size) =>
    copy(machine, to, from, size, true),
  ),
  memset: shim(['ptr', 'i32', 'usize'], 'ptr', (machine, to, byte, size) => {
    checkValid(machine, to)
    fillBytes(machine.memory, to, size, byte & 0xff)
    return to
  }),
  memchr: shim(['ptr', 'i32', 'usize'], 'ptr', (machine, start, wanted, size) => {
    checkValid(machine, start)
    const offset = scan(machine, start, (byte) => byte === (wanted & 0xff), size)
    return offset < size ? offsetBy(start, offset) : NULL
  }),

  strlen: shim(['ptr'], 'usize', (machine, text) => stringLength(machine, text)),
  strnlen: shim(['ptr', 'usize'], 'usize', (machine, text, limit) => {
    checkValid(machine, text)
    return stringLength(machine, text, limit)
  }),
  wcslen: shim(['ptr'], 'usize', ({ memory, target }, text) => {
    return readTerminated(memory, text, target.os === 'windows' ? 2 : 4).length
  }),
  strcmp: shim(['ptr', 'ptr'], 'i32', (machine, left, right) =>
    compare(stringBytes(machine, left), stringBytes(machine, right)),
  ),
  strncmp: shim(['ptr', 'ptr', 'usize'], 'i32', (machine, left, right, limit) =>
    compare(stringBytes(machine, left, limit), stringBytes(machine, right, limit)),
  ),
  strcpy: shim(['ptr', 'ptr'], 'ptr', (machine, to, from) =>
    copy(machine, to, from, stringLength(machine, from) + 1),
  ),
  strncpy: shim(['ptr', 'ptr', 'usize'], 'ptr', (machine, to, from, size) => {
    const room = checkBuffer(machine, to, size, 'write')
    const length = stringLength(machine, from, room)
    fillBytes(machine.memory, offsetBy(copy(machine, to, from, length), length), room - length, 0)
    return to
  }),
  strcat: shim(['ptr', 'ptr'], 'ptr', (machine, to, from) => append(machine, to, from)),
  strncat: shim(['ptr', 'ptr', 'usize'], 'ptr', append),
  strchr: shim(['ptr', 'i32'], 'ptr', (machine, text, wanted) =>
    foundAt(text, stringAndTerminator(machine, text).indexOf(wanted & 0xff)),
  ),
  strrchr: shim(['ptr', 'i32'], 'ptr', (machine, text, wanted) =>
    foundAt(text, stringAndTerminator(machine, text).lastIndexOf(wanted & 0xff)),
  ),
  strstr: shim(['ptr', 'ptr'], 'ptr', (machine, text, wanted) => {
    const [haystack, needle] = [stringBytes(machine, text), stringBytes(machine, wanted)]
    const matches = (_: number, at: number) =>
      compare(haystack.subarray(at, at + needle.length), needle) === 0
    return needle.length === 0 ? text : foundAt(text, haystack.findIndex(matches))
  }),
  strspn: shim(['ptr', 'ptr'], 'usize', (machine, text, set) => span(machine, text, set, true)),
  strcspn: shim(['ptr', 'ptr'], 'usize', (machine, text, set) => span(machine, text, set, false)),
}

export const unixStringShims: ShimTable = {
  bcmp: memcmp,
  stpcpy: shim(['ptr', 'ptr'], 'ptr', (machine, to, from) => copyString(machine, to, from)),
  strdup: shim(['ptr'], 'ptr', (machine, text) => mallocCopy(machine, terminated(readText(machine, text)))),
  strndup: shim(['ptr', 'usize'], 'ptr', (machine, text, limit) =>
    mallocCopy(machine, joinBytes([stringBytes(machine, text, limit), terminated('')])),
  ),
  strcasecmp: shim(['ptr', 'ptr'], 'i32', (machine, left, right) =>
    compare(lowerCase(stringBytes(machine, left)), lowerCase(stringBytes(machine, right))),
  ),
  strncasecmp: shim(['ptr', 'ptr', 'usize'], 'i32', (machine, left, right, limit) =>
    compare(lowerCase(stringBytes(machine, left, limit)), lowerCase(stringBytes(machine, right, limit))),
  ),
}

export const linuxStringShims: ShimTable = {
  memrchr: shim(['ptr', 'i32', 'usize'], 'ptr', (machine, start, wanted, size) => {
    checkValid(machine, start)
    // It reads from the end, and nothing before its find.
    for (let offset = checkBuffer(machine, start, size, 'read') - 1; offset >= 0; offset--) {
      const at = offsetBy(start, offset)
      if (readInt(machine.memory, at, 1, false) === (wanted & 0xff)) return at
    }
    return NULL
  }),
  explicit_bzero: shim(['ptr', 'usize'], 'void', (machine, to, size) => {
    checkValid(machine, to)
    fillBytes(machine.memory, to, size, 0)
  }),
}
