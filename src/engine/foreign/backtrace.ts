/** The `miri_*` functions behind `std::backtrace` and `RUST_BACKTRACE`. */
import type { Int } from '../../bundle/ids.ts'
import type { Type } from '../../bundle/types.ts'
import { undefinedBehavior, unsupported } from '../finding.ts'
import { writeBytes, writePointer } from '../memory/data.ts'
import { offsetBy, type Pointer, startOf } from '../memory/pointer.ts'
import type { Frame } from '../outcome.ts'
import { FunctionTarget } from '../runtime/function-pointers.ts'
import type { Machine } from '../runtime/machine.ts'
import { RUST, type ShimTable, shim } from '../runtime/shim.ts'
import type { Site } from '../runtime/sites.ts'
import type { Slot } from '../values/slots.ts'

/** What the program holds for a frame. It can be called, as the frame's function. */
class FramePointer extends FunctionTarget {
  readonly site: Site

  constructor(machine: Machine, site: Site) {
    super(site.function, (signature) => machine.program.linker.forCall(site.function.id, signature))
    this.site = site
  }
}

function framePointers(): Map<Site, Pointer> {
  return new Map()
}

function checkFlags(name: string, flags: Int, known: number): void {
  if (flags !== known) throw unsupported(`\`${name}\` is given unknown flags: ${flags}`)
}

function currentSites(machine: Machine): Site[] {
  return machine.program.sites.expand(machine.captureStack())
}

function writeBacktrace(machine: Machine, flags: Int, buffer: Pointer): void {
  checkFlags('miri_get_backtrace', flags, 1)
  const pointers = machine.state(framePointers)
  currentSites(machine).forEach((site, position) => {
    const pointer =
      pointers.get(site) ?? startOf(machine.globals.opaque(new FramePointer(machine, site)).allocation)
    pointers.set(site, pointer)
    writePointer(machine.memory, offsetBy(buffer, position * machine.target.pointerSize), pointer)
  })
}

function resolve(
  machine: Machine,
  { address, provenance }: Pointer,
): Frame & { name: Uint8Array; path: Uint8Array; site: Site } {
  machine.memory.locate(address, provenance, 0, 'read')
  const pointer = machine.memory.allocationOf(address, provenance)?.extras?.referent
  if (!(pointer instanceof FramePointer)) {
    throw undefinedBehavior(
      'library-misuse',
      'a pointer that is not from `miri_get_backtrace` is resolved as a frame',
    )
  }
  machine.host.positionRead?.()
  const frame = machine.program.sites.describe(pointer.site)
  const encoder = new TextEncoder()
  return {
    ...frame,
    site: pointer.site,
    name: encoder.encode(frame.function),
    path: encoder.encode(frame.file),
  }
}

function resolveFrame(machine: Machine, pointer: Pointer, flags: Int): (type: Type) => Slot[] {
  const { name, path, line, column, site } = resolve(machine, pointer)
  return (type) => {
    const fieldCount = type.kind === 'struct' ? type.fields.length : 0
    if (fieldCount !== 4 && fieldCount !== 5) {
      throw undefinedBehavior(
        'invalid-call',
        '`miri_resolve_frame` must be declared to return a struct of 4 or 5 fields',
      )
    }
    checkFlags('miri_resolve_frame', flags, 1)
    const { allocation } = machine.globals.functionPointer(site.function.id)
    const position = [name.length, path.length, line, column]
    return fieldCount === 4 ? position : [...position, allocation.base, allocation.root]
  }
}

export const backtraceShims: ShimTable = {
  miri_backtrace_size: shim(
    ['u64'],
    'usize',
    (machine, flags) => {
      checkFlags('miri_backtrace_size', flags, 0)
      return currentSites(machine).length
    },
    RUST,
  ),
  miri_get_backtrace: shim(['u64', 'ptr'], 'void', writeBacktrace, RUST),
  miri_resolve_frame: shim(['ptr', 'u64'], 'any', resolveFrame, RUST),
  miri_resolve_frame_names: shim(
    ['ptr', 'u64', 'ptr', 'ptr'],
    'void',
    (machine, pointer, flags, nameBuffer, pathBuffer) => {
      checkFlags('miri_resolve_frame_names', flags, 0)
      const { name, path } = resolve(machine, pointer)
      writeBytes(machine.memory, nameBuffer, name)
      writeBytes(machine.memory, pathBuffer, path)
    },
    RUST,
  ),
}
