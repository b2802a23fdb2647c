/** Finds the memory of a static in an `extern` block: that of a Rust static with its symbol, or the system's. */
import type { ExportedSymbol, ExternStatic } from '../../bundle/bundle.ts'
import type { Type } from '../../bundle/types.ts'
import { countOf, undefinedBehavior, unsupported } from '../finding.ts'
import type { Allocation } from '../memory/allocation.ts'
import { NULL, type Pointer, type Provenance, startOf } from '../memory/pointer.ts'
import { storePointer } from '../memory/scalars.ts'
import { format } from '../memory/store.ts'
import type { Machine } from './machine.ts'
import type { ExternStaticTable } from './shim.ts'

/** The memory of what the program itself defines. */
type Definitions = (item: ExportedSymbol['item']) => Provenance

export class ExternStatics {
  private readonly machine: Machine
  private readonly table: () => ExternStaticTable
  private readonly defined: Definitions
  private readonly emulated = new Map<string, Provenance>()
  private readonly weakImports = new Map<string, Provenance>()

  constructor(machine: Machine, table: () => ExternStaticTable, defined: Definitions) {
    this.machine = machine
    this.table = table
    this.defined = defined
  }

  tagOf(declaration: ExternStatic): Provenance {
    const { symbol, weak } = declaration
    if (weak) return this.weakImport(symbol)
    const own = this.ownDefinition(symbol)
    if (own?.kind === 'function') throw mismatch('invalid-value', symbol, 'is defined as a function')
    const tag = own ? this.defined(own) : this.systemDefinition(symbol)
    if (tag === undefined) throw unsupported(`the extern static \`${symbol}\` is not emulated`)
    checkLayout(symbol, this.machine.bundle.type(declaration.type), tag.allocation)
    if (own) checkMutability(declaration, tag.allocation)
    return tag
  }

  private ownDefinition(symbol: string): ExportedSymbol['item'] | undefined {
    const own = this.machine.program.linker.exported(symbol)
    if (own && Object.hasOwn(this.table(), symbol)) {
      throw unsupported(`\`${own.crate}\` defines the symbol \`${symbol}\`, which belongs to the system`)
    }
    return own?.item
  }

  private systemDefinition(symbol: string): Provenance | undefined {
    const table = this.table()
    if (!this.emulated.has(symbol) && Object.hasOwn(table, symbol)) {
      this.emulated.set(symbol, table[symbol](this.machine).provenance as Provenance)
    }
    return this.emulated.get(symbol)
  }

  /** A weak static holds the address of its symbol, or null where there is none. */
  private weakImport(symbol: string): Provenance {
    const known = this.weakImports.get(symbol)
    if (known !== undefined) return known
    const { address, provenance } = this.addressOf(symbol)
    const holder = this.machine.memory.allocate(format.pointerSize, format.pointerSize, 'runtime')
    storePointer(holder.base + holder.storeDelta, address, provenance)
    this.weakImports.set(symbol, holder.root)
    return holder.root
  }

  private addressOf(symbol: string): Pointer {
    const own = this.ownDefinition(symbol)
    // The pointer to an emulated function leads to the program's own, if it has one.
    const emulatedFunction = own?.kind === 'static' ? null : this.machine.foreignFunctionPointer(symbol)
    if (emulatedFunction !== null) return emulatedFunction
    const tag = own ? this.defined(own) : this.systemDefinition(symbol)
    return tag ? startOf(tag.allocation) : NULL
  }
}

function mismatch(kind: Parameters<typeof undefinedBehavior>[0], symbol: string, fault: string) {
  return undefinedBehavior(kind, `the extern static \`${symbol}\` ${fault}`)
}

/** A declaration may ask for less than there is, as one of `[T; 0]` does for a table of unknown length. */
function checkLayout(symbol: string, declared: Type, { size, align }: Allocation): void {
  const claim = `is declared as a \`${declared.name}\``
  if (declared.size > size) {
    const sizes = `of ${countOf(declared.size, 'byte')}, but its definition has ${size}`
    throw mismatch('out-of-bounds', symbol, `${claim} ${sizes}`)
  }
  if (declared.align > align) {
    const alignments = `aligned to ${declared.align}, but its definition is aligned to ${align}`
    throw mismatch('unaligned', symbol, `${claim} ${alignments}`)
  }
}

/** The compiler may take a read-only static never to change, and may add writes to a mutable one. */
function checkMutability({ symbol, mutable }: ExternStatic, definition: Allocation): void {
  if (mutable === null || mutable === definition.mutable) return
  const [declared, defined] = mutable ? ['mutable', 'read-only'] : ['read-only', 'mutable']
  throw mismatch('read-only', symbol, `is declared as ${declared}, but its definition is ${defined}`)
}
