/** One function while it is lowered: its locals, its protectors, and the position that has been reached. */
import type { FunctionInfo } from '../../bundle/bundle.ts'
import type { BlockId, GlobalId, LocalId, SpanId } from '../../bundle/ids.ts'
import type { Body } from '../../bundle/mir.ts'
import { Finding } from '../finding.ts'
import { NO_REGISTERS } from '../operations/operation.ts'
import type { Block, Local, Register } from '../operations/procedure.ts'
import { rules } from '../primitives/rules.ts'
import { GlobalName } from '../runtime/globals.ts'
import type { Shape } from '../values/shapes.ts'
import { type LoweringContext, ProgramBuilder } from './context.ts'
import { Dereferences } from './dereferences.ts'
import { findStorage, type Storage } from './storage.ts'

/** A register that holds a protected tag, or a list of them. It is null until its retag has run. */
interface Protector {
  readonly register: Register
  readonly isList: boolean
}

/** The glue that drops a future protects its argument only in one state. */
function protectsAfterEntry({ statements }: Body['blocks'][number], id: BlockId): boolean {
  return id > 0 && statements.some((each) => each.kind === 'assign' && each.retagging === 'protect')
}

export class FrameBuilder extends ProgramBuilder {
  readonly info: FunctionInfo
  readonly body: Body
  readonly storage: Storage
  /** Those that last until the function ends. */
  readonly protectors: Protector[] = []
  /** Whether a block other than the first may add to them. The ends of the function then wait for all blocks. */
  readonly protectsLate: boolean
  /** By the block of a drop: the memory that a value in registers is put in for it. */
  readonly spills = new Map<BlockId, Local>()
  readonly dereferences = new Dereferences(this)
  /** The block through which a panic leaves the function. */
  unwindingExit: Block | null = null
  /** The position of what is being lowered. */
  span: SpanId = -1
  private location: SpanId | null = null
  private readonly registers: (Register[] | undefined)[]
  private readonly allocations: (Local | undefined)[]

  constructor(program: LoweringContext, info: FunctionInfo, body: Body) {
    super(program)
    const { bundle, shapes, mode } = program
    this.info = info
    this.body = body
    const keepsBytes =
      mode.validation === 'none' && bundle.file(bundle.span(info.span).file).origin === 'user'
    this.storage = findStorage(shapes, body, keepsBytes)
    this.protectsLate = body.irregular || body.blocks.some(protectsAfterEntry)
    this.registers = new Array(body.locals.length)
    this.allocations = new Array(body.locals.length)
  }

  shapeOf(local: LocalId): Shape {
    return this.program.shapes.of(this.body.locals[local].type)
  }

  /** A local's slots, or for one in memory, those of a pointer to it. */
  registersOf(local: LocalId): Register[] {
    const known = this.registers[local]
    if (known !== undefined) return known
    const shape = this.shapeOf(local)
    let registers: Register[]
    if (this.storage.inMemory[local]) {
      const { address, tag } = this.allocationOf(local)
      registers = [
        address,
        tag,
        ...this.procedure.variables(shape.kind === 'unsized' ? shape.slotCount - 2 : 0),
      ]
    } else {
      registers = this.procedure.variablesFor(shape)
    }
    this.registers[local] = registers
    return registers
  }

  /** For a local in memory. */
  allocationOf(local: LocalId): Local {
    this.allocations[local] ??= this.procedure.local(this.shapeOf(local), this.storage.outlasting.has(local))
    return this.allocations[local]
  }

  beginLocal(
    local: Local,
    size = this.constant(local.shape.type.size),
    align = this.constant(local.shape.type.align),
  ): void {
    this.add('begin-local', [local.address, local.tag], [size, align], local)
  }

  endLocal(local: Local): void {
    this.add('end-local', NO_REGISTERS, [local.tag], local)
  }

  addProtector(isList: boolean): Register {
    const register = this.procedure.variable(null)
    this.protectors.push({ register, isList })
    return register
  }

  global(id: GlobalId): Register {
    return this.constant(new GlobalName(id, this.info.id))
  }

  /** Gives the operations that follow this position. `location` is what `Location::caller` says of a call. */
  moveTo(span: SpanId, location: SpanId | null = null): void {
    if (span === this.span && location === this.location) return
    const { info } = this
    this.span = span
    this.location = location
    const site = { function: info, span, location: info.trackCaller ? null : location, inlinedAt: null }
    this.site = this.program.sites.add(site)
  }

  forgetPosition(): void {
    this.span = -1
    this.site = 0
  }

  /** Begins a statement or a terminator. */
  begin(span: SpanId, location: SpanId | null = null): void {
    const { coverage } = this.program
    this.releaseTemporaries()
    this.dereferences.beginStatement()
    this.moveTo(span, location)
    const counter = coverage?.counterOf(span) ?? null
    if (counter !== null) this.perform(rules.countHit, this.constant(coverage), this.constant(counter))
  }

  /** A block that `write` fills when it is first needed. What cannot be lowered is an error only once it is reached. */
  later(write: () => void): Block {
    return this.procedure.block((block) => this.fill(block, write))
  }

  fill(block: Block, write: () => void): void {
    this.block = block
    this.releaseTemporaries()
    this.dereferences.beginBlock()
    try {
      write()
    } catch (error) {
      if (!(error instanceof Finding)) throw error
      this.fail(rules.raise, this.constant(error))
    }
  }
}
