/**
 * The tables of functions that a linker gathers from `#[link_section]` statics, in the order in which the
 * system calls them. Statics of one rank keep the manifest's order, which is that of the linker's input.
 */
import type { LinkSection, Target } from '../../bundle/bundle.ts'
import type { GlobalId } from '../../bundle/ids.ts'
import { readPointer } from '../memory/data.ts'
import { isNull, offsetBy, type Pointer, startOf } from '../memory/pointer.ts'
import type { Machine } from './machine.ts'

/** `c-initializers` are those of Windows that come before the constructors, and return a status. */
export type FunctionTable = 'c-initializers' | 'constructors' | 'destructors' | 'thread-callbacks'

/** A static that holds one function or an array of them. */
export interface TablePart {
  readonly global: GlobalId
  readonly isBackwards: boolean
}

type Sections = readonly LinkSection[]
type Tables = Partial<Record<FunctionTable, TablePart[]>>

const LAST_PRIORITY = 65535

const forwards = ({ global }: LinkSection): TablePart => ({ global, isBackwards: false })

function backwards(parts: readonly TablePart[]): TablePart[] {
  return parts.map(({ global, isBackwards }) => ({ global, isBackwards: !isBackwards })).reverse()
}

function byName(sections: Sections, pattern: RegExp): TablePart[] {
  return sections
    .filter(({ section }) => pattern.test(section))
    .sort((first, second) => Number(first.section > second.section) - Number(first.section < second.section))
    .map(forwards)
}

/** Numbered sections come first, the lowest first. In the `legacy` ones, numbers and arrays run the other way. */
function elfArray(sections: Sections, name: string, legacy: string | null): TablePart[] {
  return sections
    .flatMap(({ section, global }) => {
      const [, base, suffix = ''] = section.match(/^\.(\w+)(?:\.(.*))?$/) ?? []
      if (base !== name && base !== legacy) return []
      const isBackwards = base === legacy
      const numbered = isBackwards ? LAST_PRIORITY - Number(suffix) : Number(suffix)
      return { global, isBackwards, priority: /^\d+$/.test(suffix) ? numbered : LAST_PRIORITY + 1 }
    })
    .sort((first, second) => first.priority - second.priority)
}

function elfTables(sections: Sections, { triple, env }: Target): Tables {
  // GNU ld moves `.ctors` and `.dtors` into the arrays. This target links with LLD, which leaves them unused.
  const hasLegacy = triple !== 'x86_64-unknown-linux-gnu'
  const early = env === 'gnu' ? byName(sections, /^\.preinit_array$/) : []
  return {
    constructors: [...early, ...elfArray(sections, 'init_array', hasLegacy ? 'ctors' : null)],
    destructors: backwards(elfArray(sections, 'fini_array', hasLegacy ? 'dtors' : null)),
  }
}

function machOTables(sections: Sections): Tables {
  const named = (pattern: RegExp) => sections.filter(({ section }) => pattern.test(section)).map(forwards)
  return {
    constructors: named(/^__DATA,\s*__mod_init_func(,|$)/),
    destructors: backwards(named(/^__DATA,\s*__mod_term_func(,|$)/)),
  }
}

/** The linker sorts by what follows the `$`. The C runtime marks the ends of each table with `A` and `Z`. */
function windowsTables(sections: Sections, { env }: Target): Tables {
  const mingw = env === 'gnu' ? sections : []
  return {
    'c-initializers': byName(sections, /^\.CRT\$XI(A.|[B-Y])/),
    constructors: [
      ...byName(sections, /^\.CRT\$XC(A.|[B-Y])/),
      ...backwards(byName(mingw, /^\.ctors(\.|$)/)),
    ],
    destructors: byName(mingw, /^\.dtors(\.|$)/),
    'thread-callbacks': byName(sections, /^\.CRT\$XL/),
  }
}

const tablesBySystem: Record<string, (sections: Sections, target: Target) => Tables> = {
  linux: elfTables,
  macos: machOTables,
  windows: windowsTables,
}

export function partsOf(table: FunctionTable, sections: Sections, target: Target): TablePart[] {
  return Object.hasOwn(tablesBySystem, target.os)
    ? (tablesBySystem[target.os](sections, target)[table] ?? [])
    : []
}

/** Windows skips null pointers. The other systems call them. */
export function functionsOf(table: FunctionTable, { bundle, target, globals, memory }: Machine): Pointer[] {
  const { pointerSize, os } = target
  const pointers = partsOf(table, bundle.manifest.linkSections, target).flatMap(({ global, isBackwards }) => {
    const { allocation } = globals.tagOf(global)
    const inOrder = Array.from({ length: Math.floor(allocation.size / pointerSize) }, (_, position) =>
      readPointer(memory, offsetBy(startOf(allocation), position * pointerSize)),
    )
    return isBackwards ? inOrder.reverse() : inOrder
  })
  return os === 'windows' ? pointers.filter((pointer) => !isNull(pointer)) : pointers
}
