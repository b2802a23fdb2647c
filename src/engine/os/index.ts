/** The emulated operating system: what the linker and a run need of it. */
import type { Target } from '../../bundle/bundle.ts'
import type { Machine } from '../runtime/machine.ts'
import type { ExternStaticTable, Shim, ShimTable } from '../runtime/shim.ts'
import { allocateZeroed, asIfAtStart } from './abi.ts'
import { exitShims } from './c/exit.ts'
import { heapShims } from './c/heap.ts'
import { stringShims } from './c/strings.ts'
import { existingChildren } from './children/children.ts'
import { withErrno } from './errno.ts'
import type { Families } from './families.ts'
import { closeFiles } from './files/open-file.ts'
import { linuxFamilies } from './linux/index.ts'
import { macosFamilies } from './macos/index.ts'
import { settleMappedFiles, withMappedFilesSettled } from './mappings/file-view.ts'
import { mathShims } from './math.ts'
import { environ } from './unix/environment.ts'
import { unixFamilies } from './unix/index.ts'
import { withLastError } from './windows/errors.ts'
import { windowsFamilies } from './windows/index.ts'

export { startClocks as startSystem } from './clocks.ts'

export function closeSystem(machine: Machine): void {
  try {
    existingChildren(machine)?.stop()
    settleMappedFiles(machine)
  } finally {
    closeFiles(machine)
  }
}

const standardC: Families = { Memory: heapShims, Strings: stringShims, Maths: mathShims, Process: exitShims }

const layersBySystem: Readonly<Record<string, readonly Families[] | undefined>> = {
  linux: [standardC, unixFamilies, linuxFamilies],
  macos: [standardC, unixFamilies, macosFamilies],
  windows: [standardC, windowsFamilies],
}

/** A target with another system, or none, has standard C alone. */
export function systemLayers(os: string): readonly Families[] {
  return layersBySystem[os] ?? [standardC]
}

/** The functions of these families may read or change a file, or wait for a process that does. */
const reachingFiles: readonly string[] = ['Files', 'Descriptors', 'Process']

function shimsOf(layer: Families): [string, Shim][] {
  return Object.entries(layer).flatMap(([family, table]) =>
    Object.entries(table).map(([name, shim]): [string, Shim] => [
      name,
      reachingFiles.includes(family) ? withMappedFilesSettled(shim) : shim,
    ]),
  )
}

const tablesBySystem = new Map<string, ShimTable>()

export function systemShims({ os }: Target): ShimTable {
  let table = tablesBySystem.get(os)
  if (!table) {
    const all: ShimTable = Object.fromEntries(systemLayers(os).flatMap(shimsOf))
    table = os === 'windows' ? withLastError(all) : withErrno(all)
    tablesBySystem.set(os, table)
  }
  return table
}

export function externStatics({ os }: Target): ExternStaticTable {
  if (os !== 'windows') return { environ }
  // std refers to this only to make the linker keep the directory of thread-local storage.
  return { _tls_used: (machine) => asIfAtStart(machine, () => allocateZeroed(machine, 1, 1)) }
}
