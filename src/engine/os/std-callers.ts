/**
 * What the standard library does with an answer of the host, where that is less than it could. A cached result
 * rests on these. A function that is not named here is taken to use all that it is told.
 */
import type { Machine } from '../runtime/machine.ts'

const HASH_KEYS = /^std::.*::hashmap_random_keys$/
/** These ask for a file's status, keep its kind or size, and drop the rest. */
const BLIND_TO_TIMES =
  /^std::(fs::(read|read_to_string|buffer_capacity_required|exists)|path::Path::(exists|try_exists|is_file|is_dir|is_symlink))\b/

/** Whether the running call comes from such a function, with only the standard library in between. */
function isCalledBy(machine: Machine, name: RegExp): boolean {
  for (const { function: caller } of machine.program.sites.expand(machine.captureStack())) {
    if (!['std', 'core', 'alloc'].includes(caller.crate)) return false
    if (name.test(caller.name)) return true
  }
  return false
}

export function isDrawingHashKeys(machine: Machine): boolean {
  return isCalledBy(machine, HASH_KEYS)
}

/** For each function that writes a file's times into the program's memory. */
export function noteTimesShown(machine: Machine): void {
  const { host } = machine
  if (host.fileTimesRead && !isCalledBy(machine, BLIND_TO_TIMES)) host.fileTimesRead()
}
