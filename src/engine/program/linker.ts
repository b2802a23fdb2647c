/** Finds what a call reaches: a function with a body, an intrinsic, an exported symbol, or an emulated function. */

import type { ExportedSymbol, FunctionInfo } from '../../bundle/bundle.ts'
import type { FunctionId, SignatureId } from '../../bundle/ids.ts'
import type { DynamicType } from '../../bundle/types.ts'
import { adaptCall, invalidCall } from '../checks/abi.ts'
import { unsupported } from '../finding.ts'
import { shimCallable, unknownFunction } from '../foreign/calling.ts'
import { allShims } from '../foreign/index.ts'
import { type FoundIntrinsic, findIntrinsic, routineIntrinsics } from '../intrinsics/index.ts'
import type { Functions } from '../lower/context.ts'
import type { Address, Provenance } from '../memory/pointer.ts'
import { standInFor } from '../os/children/stand-ins.ts'
import { LazyCallable, type Linked, plainCallable, routineCallable } from '../runtime/callables.ts'
import type { Shim, ShimTable } from '../runtime/shim.ts'
import { vtableAt } from '../runtime/vtables.ts'
import { type Callable, CallRequest } from '../threads/routine.ts'
import type { Slot } from '../values/slots.ts'
import { MirFunction } from './mir-function.ts'
import type { Program } from './program.ts'

export class Linker implements Functions {
  private readonly program: Program
  private readonly owns = new Map<FunctionId, Linked>()
  private readonly bodies = new Map<FunctionId, MirFunction>()
  private readonly adapted = new Map<string, Linked>()
  private readonly intrinsics = new Map<FunctionId, FoundIntrinsic | null>()
  private readonly origins = new Map<unknown, [FunctionId, SignatureId]>()
  private shims: ShimTable | undefined
  private symbols: Map<string, ExportedSymbol[]> | undefined

  constructor(program: Program) {
    this.program = program
  }

  own(id: FunctionId): Linked {
    if (this.runsBody(id)) return this.mir(id)
    let callable = this.owns.get(id)
    if (callable === undefined) {
      const info = this.program.bundle.function(id)
      callable = new LazyCallable(() => this.link(info, info.signature))
      this.owns.set(id, callable)
      this.origins.set(callable, [id, info.signature])
    }
    return callable
  }

  /** Whether a call runs the function's own MIR, which for an intrinsic is the fallback that Rust gives it. */
  private runsBody(id: FunctionId): boolean {
    const info = this.program.bundle.function(id)
    const { implementation } = info
    if (implementation.kind !== 'intrinsic') return implementation.kind === 'mir' && !standInFor(info)
    return (
      implementation.hasFallback &&
      this.intrinsicFor(id) === null &&
      !Object.hasOwn(routineIntrinsics, implementation.name)
    )
  }

  /** For a function that has a body. */
  mir(id: FunctionId): MirFunction {
    let found = this.bodies.get(id)
    if (found === undefined) {
      found = new MirFunction(this.program, id)
      this.bodies.set(id, found)
    }
    return found
  }

  forCall(id: FunctionId, signature: SignatureId): Linked {
    const { bundle } = this.program
    const info = bundle.function(id)
    const isVariadic =
      info.implementation.kind === 'mir' && bundle.signature(info.signature).fixedCount !== null
    if (info.signature === signature && !isVariadic) return this.own(id)
    const key = `${id} ${signature}`
    let callable = this.adapted.get(key)
    if (callable === undefined) {
      callable = new LazyCallable(() =>
        info.implementation.kind === 'foreign'
          ? this.link(info, signature)
          : adaptCall(this.program, bundle.signature(signature), info, this.own(id)),
      )
      this.adapted.set(key, callable)
      this.origins.set(callable, [id, signature])
    }
    return callable
  }

  /** The arguments of `forCall` that give this value; undefined if it is no callee. */
  originOf(value: unknown): [FunctionId, SignatureId] | undefined {
    return value instanceof MirFunction ? [value.info.id, value.info.signature] : this.origins.get(value)
  }

  intrinsicFor(id: FunctionId): FoundIntrinsic | null {
    let found = this.intrinsics.get(id)
    if (found === undefined) {
      found = findIntrinsic(this.program, this.program.bundle.function(id))
      this.intrinsics.set(id, found)
    }
    return found
  }

  shim(symbol: string): Shim | undefined {
    this.shims ??= allShims(this.program.bundle.manifest)
    return Object.hasOwn(this.shims, symbol) ? this.shims[symbol] : undefined
  }

  /** The program's own definition of a symbol. A strong one wins over weak ones. */
  exported(symbol: string): ExportedSymbol | undefined {
    if (this.symbols === undefined) {
      this.symbols = new Map()
      for (const item of this.program.bundle.manifest.symbols) {
        this.symbols.set(item.name, [...(this.symbols.get(item.name) ?? []), item])
      }
    }
    const all = this.symbols.get(symbol) ?? []
    const strong = all.filter(({ weak }) => !weak)
    const best = strong.length > 0 ? strong : all
    if (best.length > 1) {
      throw unsupported(
        `the symbol \`${symbol}\` is defined twice, in \`${best[0].crate}\` and in \`${best[1].crate}\``,
      )
    }
    return best[0]
  }

  private link(info: FunctionInfo, signature: SignatureId): Callable {
    const { program } = this
    const { implementation } = info
    const intrinsic = this.intrinsicFor(info.id)
    if (intrinsic !== null) return plainCallable(intrinsic.instantiate().run)
    switch (implementation.kind) {
      case 'mir':
        return standInFor(info)?.(this.mir(info.id)) ?? this.own(info.id)
      case 'assembly':
        throw new Error('assembly is linked as an intrinsic')
      case 'intrinsic':
        if (Object.hasOwn(routineIntrinsics, implementation.name)) {
          return routineIntrinsics[implementation.name](program, info)
        }

        throw unsupported(`the intrinsic \`${implementation.name}\` is not emulated`)
      case 'foreign':
        return this.linkForeign(implementation.symbol, signature)
      case 'virtual':
        return virtualMethod(program.bundle.type(implementation.dynamic) as DynamicType, implementation.slot)
      case 'missing':
        throw unsupported(`\`${info.name}\` cannot be run: ${implementation.reason}`)
    }
  }

  linkForeign(symbol: string, signature: SignatureId): Callable {
    const exported = this.exported(symbol)
    if (exported?.item.kind === 'static') throw invalidCall(symbol, 'is called, but is defined as a static')
    if (exported) return this.forCall(exported.item.function, signature)
    const shim = this.shim(symbol)
    if (shim === undefined) return unknownFunction(this.program, symbol)
    return shimCallable(this.program, symbol, shim, this.program.bundle.signature(signature))
  }
}

/** The receiver's wide pointer is the first argument. */
function virtualMethod(dynamic: DynamicType, slot: number): Callable {
  return routineCallable(function* (
    address: Address,
    tag: Slot,
    table: Address,
    tableTag: Provenance | null,
    ...rest: Slot[]
  ) {
    return yield new CallRequest(vtableAt(table, tableTag, dynamic).method(slot), [address, tag, ...rest])
  })
}
