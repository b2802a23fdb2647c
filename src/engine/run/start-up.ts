/** What the system does for a process: constructors, then `main`, then destructors. */

import type { Start } from '../../bundle/bundle.ts'
import type { Int } from '../../bundle/ids.ts'
import { ProcessExit, UNWINDING, undefinedBehavior } from '../finding.ts'
import { entryPointer } from '../foreign/harness.ts'
import { allocateBytes, writePointer } from '../memory/data.ts'
import { NULL, offsetBy, type Pointer, startOf } from '../memory/pointer.ts'
import { threadStorage } from '../os/threads/thread-storage.ts'
import { functionAt } from '../runtime/function-pointers.ts'
import { functionsOf, partsOf } from '../runtime/link-sections.ts'
import type { Machine } from '../runtime/machine.ts'
import { CallRequest, type Routine } from '../threads/routine.ts'
import type { Slot } from '../values/slots.ts'

/** The C runtime of Windows ends the process with this if an initialiser fails. */
const FAILED_INITIALIZER = 255

/** The null-terminated array of C strings. */
export function argumentVector(machine: Machine): Pointer {
  const { memory, args } = machine
  const { pointerSize } = machine.target
  const vector = startOf(memory.allocate((args.length + 1) * pointerSize, pointerSize, 'runtime'))
  const strings = args.map((argument) => allocateBytes(memory, new TextEncoder().encode(`${argument}\0`)))
  for (const [position, string] of [...strings, NULL].entries()) {
    writePointer(memory, offsetBy(vector, position * pointerSize), string)
  }
  return vector
}

/** glibc passes `argc`, `argv` and `envp`, which a constructor may declare or not. */
function construct(machine: Machine, pointer: Pointer): Routine<void> {
  const { info } = functionAt(pointer.address, pointer.provenance)
  if (info === null || machine.bundle.signature(info.signature).parameters.length !== 3) {
    return machine.callBack(pointer, [], 'void', [])
  }
  const argv = machine.state(argumentVector)
  const noVariables = offsetBy(argv, machine.args.length * machine.target.pointerSize)
  return machine.callBack(pointer, ['i32', 'ptr', 'ptr'], 'void', [machine.args.length, argv, noVariables])
}

function* destruct(machine: Machine): Routine<void> {
  const { bundle, target } = machine
  if (partsOf('destructors', bundle.manifest.linkSections, target).length === 0) return
  // On Unix, `exit` begins with the destructors of its thread's thread locals.
  if (target.os !== 'windows') yield* threadStorage(machine).destroy()
  for (const pointer of functionsOf('destructors', machine)) yield* machine.callBack(pointer, [], 'void', [])
}

/** The main thread's work. Gives the exit code. */
export function* runProcess(machine: Machine, start: Start): Routine<number> {
  const { linker } = machine.program
  const { address, provenance } = machine.state(argumentVector)
  const args: Slot[] = [machine.args.length, address, provenance]
  try {
    for (const pointer of functionsOf('c-initializers', machine)) {
      if ((yield* machine.callBack(pointer, [], 'i32', [])) !== 0) throw new ProcessExit(FAILED_INITIALIZER)
    }
    for (const pointer of functionsOf('constructors', machine)) yield* construct(machine, pointer)
    let request: CallRequest
    if (start.kind === 'main') {
      const main = entryPointer(machine, start.main)
      request = new CallRequest(linker.own(start.start), [
        main.address,
        main.provenance,
        ...args,
        start.sigpipe,
      ])
    } else {
      request = new CallRequest(linker.own(start.function), args)
    }
    const code = Number(BigInt.asIntN(32, BigInt((yield request) as Int)))
    yield* destruct(machine)
    return code
  } catch (error) {
    if (error !== UNWINDING) throw error
    throw undefinedBehavior('invalid-call', 'a panic unwinds out of the start of the program')
  }
}
