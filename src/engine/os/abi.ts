/** The target's C constants and struct layouts, which come from the bundle. */
import type { ByteSize, Int } from '../../bundle/ids.ts'
import type { Type } from '../../bundle/types.ts'
import { hex, unsupported } from '../finding.ts'
import { fillBytes, readInt, readPointer, writeInt, writePointer } from '../memory/data.ts'
import { offsetBy, type Pointer, startOf } from '../memory/pointer.ts'
import { wrap } from '../numeric/int.ts'
import type { Machine } from '../runtime/machine.ts'

export function optionalConstant(machine: Machine, name: string): number | undefined {
  const value = machine.bundle.manifest.systemConstants.get(name)
  return value === undefined ? undefined : Number(value)
}

export function constant(machine: Machine, name: string): number {
  const value = optionalConstant(machine, name)
  if (value === undefined) throw unsupported(`${machine.target.triple} has no constant \`${name}\``)
  return value
}

/** Which of the constants has this value. Those that the target lacks match nothing. */
export function nameOf<const Name extends string>(
  machine: Machine,
  value: Int,
  names: readonly Name[],
): Name | undefined {
  return names.find((name) => optionalConstant(machine, name) === Number(value))
}

/** Splits a 32-bit word into the flags named. Any other bit is `unsupported`, so that none is ignored. */
export function flagsOf<const Name extends string>(
  machine: Machine,
  call: string,
  word: number,
  names: readonly Name[],
): Set<Name> {
  const found = new Set<Name>()
  let rest = word
  for (const name of names) {
    const bits = (optionalConstant(machine, name) ?? 0) | 0
    if (bits === 0 || (word & bits) !== bits) continue
    found.add(name)
    rest &= ~bits
  }
  if (rest !== 0) throw unsupported(`\`${call}\` with the flags ${hex(rest >>> 0)} is not emulated`)
  return found
}

export function wordOf(machine: Machine, names: Iterable<string>): number {
  let word = 0
  for (const name of names) word |= optionalConstant(machine, name) ?? 0
  return word
}

export function systemType(machine: Machine, name: string): Type {
  const id = machine.bundle.manifest.systemTypes.get(name)
  if (id === undefined) throw unsupported(`${machine.target.triple} has no type \`${name}\``)
  return machine.bundle.type(id)
}

/** Checks that a whole buffer is there, however little of it a call goes on to use. */
export function checkBuffer(machine: Machine, at: Pointer, size: Int, use: 'read' | 'write'): number {
  if (size !== 0) machine.memory.locate(at.address, at.provenance, size, use)
  return size as number
}

/**
 * Makes memory that a real process has from its start. It is made on first use, by whichever thread gets
 * there, and so must not count as that thread's access.
 */
export function asIfAtStart<Result>({ memory }: Machine, make: () => Result): Result {
  const { observer } = memory
  memory.observer = null
  try {
    return make()
  } finally {
    memory.observer = observer
  }
}

/** Zeroed memory that the system owns. */
export function allocateZeroed({ memory }: Machine, size: ByteSize, align: ByteSize): Pointer {
  const pointer = startOf(memory.allocate(size, align, 'runtime'))
  fillBytes(memory, pointer, size, 0)
  return pointer
}

export function allocatePointer(machine: Machine, value: Pointer): Pointer {
  const { pointerSize } = machine.target
  const place = allocateZeroed(machine, pointerSize, pointerSize)
  writePointer(machine.memory, place, value)
  return place
}

/** Frees memory that the system made and has kept its own pointer to. */
export function release({ memory }: Machine, { provenance }: Pointer): void {
  if (provenance) memory.destroy(provenance.allocation)
}

/** A C struct in the program's memory. A field is named by its path, such as `stx_mtime.tv_sec`. */
export class CStruct {
  readonly type: Type
  readonly at: Pointer
  private readonly machine: Machine

  constructor(machine: Machine, name: string, at: Pointer) {
    this.machine = machine
    this.type = systemType(machine, name)
    this.at = at
  }

  /** The element of a C array that starts at `first`. */
  static element(machine: Machine, name: string, first: Pointer, index: number): CStruct {
    return new CStruct(machine, name, offsetBy(first, index * systemType(machine, name).size))
  }

  has(path: string): boolean {
    return this.find(path) !== undefined
  }

  field(path: string): { at: Pointer; type: Type } {
    const found = this.find(path)
    if (!found) throw unsupported(`\`${this.type.name}\` has no field \`${path}\` on this target`)
    this.machine.memory.checkAligned(this.at.address, this.at.provenance, this.type.align, 'access')
    return { at: offsetBy(this.at, found.offset), type: found.type }
  }

  int(path: string): Int {
    const { at, type } = this.field(path)
    return readInt(this.machine.memory, at, type.size, type.kind === 'int' && type.signed, 1)
  }

  number(path: string): number {
    return Number(this.int(path))
  }

  pointer(path: string): Pointer {
    return readPointer(this.machine.memory, this.field(path).at)
  }

  /** Integers wrap to fit their fields. */
  set(values: Readonly<Record<string, Int | Pointer>>): this {
    for (const [path, value] of Object.entries(values)) {
      const { at, type } = this.field(path)
      if (typeof value === 'object') writePointer(this.machine.memory, at, value)
      else writeInt(this.machine.memory, at, type.size, wrap(value, type.size * 8, false), 1)
    }
    return this
  }

  /** For fields that only some targets have. */
  setPresent(values: Readonly<Record<string, Int | Pointer>>): this {
    return this.set(Object.fromEntries(Object.entries(values).filter(([path]) => this.has(path))))
  }

  zero(): this {
    fillBytes(this.machine.memory, this.at, this.type.size, 0, this.type.align)
    return this
  }

  private find(path: string): { offset: ByteSize; type: Type } | undefined {
    let type = this.type
    let offset = 0
    for (const name of path.split('.')) {
      const field = 'fields' in type ? type.fields.find((each) => each.name === name) : undefined
      if (!field) return undefined
      offset += field.offset
      type = this.machine.bundle.type(field.type)
    }
    return { offset, type }
  }
}
