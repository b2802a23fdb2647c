/** Records of the `bodies` table. Properties are listed in the order in which their values are written. */
import type { Cursor } from './cursor.ts'
import type { BlockId, FunctionId, LocalId, SignatureId, SpanId, TypeId } from './ids.ts'
import {
  type Body,
  binaryOperators,
  type Call,
  type Callee,
  type Constant,
  castKinds,
  type Operand,
  type Place,
  type Projection,
  type Rvalue,
  type Terminator,
  type Unsizing,
  type Unwind,
  unaryOperators,
} from './mir.ts'
import { markRetags, type StoredBlock, type StoredStatement } from './retag-marks.ts'

const statementKinds = [
  'assign',
  'set-discriminant',
  'storage-live',
  'storage-dead',
  'retag',
  'mention',
  'assume',
  'copy-nonoverlapping',
] as const
const terminatorKinds = [
  'goto',
  'switch',
  'return',
  'unreachable',
  'resume',
  'terminate',
  'call',
  'tail-call',
  'drop',
  'assert',
  'unsupported',
] as const
const projectionKinds = [
  'deref',
  'field',
  'downcast',
  'index',
  'constant-index',
  'subslice',
  'retype',
] as const
const operandKinds = ['copy', 'move', 'zero-sized', 'bits', 'pointer', 'slice', 'stored'] as const
const rvalueKinds = [
  'use',
  'repeat',
  'reference',
  'raw-pointer',
  'thread-local',
  'cast',
  'unsize',
  'binary',
  'unary',
  'discriminant',
  'aggregate',
] as const
/** rustc never wrote the third, a two-phase retag. */
const retagKinds = ['by-type', 'protect', 'by-type', 'raw'] as const
const unsizingKinds = ['length', 'vtable', 'upcast'] as const
const calleeKinds = ['direct', 'pointer', 'virtual'] as const

const unwindActions = ['continue', 'unreachable', 'abi', 'in-cleanup', 'cleanup'] as const

type SignatureOf = (id: FunctionId) => SignatureId

export function decodeBody(cursor: Cursor, signatureOf: SignatureOf): Body {
  return new BodyDecoder(cursor, signatureOf).body()
}

class BodyDecoder {
  private readonly cursor: Cursor
  private readonly signatureOf: SignatureOf

  private readonly types: readonly TypeId[]
  private readonly blockCount: number
  /** Most places are a bare local, and share one object for it. */
  private bareLocals: Place[] = []

  private previousSpan: SpanId = 0
  private previousLocal: LocalId = 0
  /** Types and blocks are numbered as they are first named, and written as the distance back from the next. */
  private namedTypes = 0
  private namedBlocks = 1

  constructor(cursor: Cursor, signatureOf: SignatureOf) {
    this.cursor = cursor
    this.signatureOf = signatureOf
    this.types = cursor.list(() => cursor.type())
    this.blockCount = cursor.count()
  }

  body(): Body {
    const { cursor } = this
    const irregular = cursor.flag()
    const locals = cursor.list(() => ({
      type: this.type(),
      name: cursor.optionalText(),
      span: this.span(),
    }))
    const projections: Projection[] = []
    this.bareLocals = locals.map((_, local) => ({ local, projections }))
    const parameters = cursor.list(() => this.local())
    if (parameters.includes(0) || new Set(parameters).size < parameters.length) {
      cursor.fail('uses a local for two parameters')
    }
    if (locals.length === 0 || this.blockCount === 0) cursor.fail('has no return place or no entry block')
    const blocks: StoredBlock[] = []
    while (blocks.length < this.blockCount) blocks.push(this.block())
    return { locals, parameters, irregular, ...markRetags(parameters, blocks) }
  }

  private span(): SpanId {
    this.previousSpan = this.cursor.spanAfter(this.previousSpan)
    return this.previousSpan
  }

  private type(): TypeId {
    const index = this.namedTypes - this.cursor.below(this.namedTypes + 1, 'a type of the body')
    if (index === this.namedTypes) this.namedTypes++
    return this.types[index] ?? this.cursor.fail('names more types than it lists')
  }

  private local(): LocalId {
    this.previousLocal = this.cursor.after(this.previousLocal, 0, this.bareLocals.length, 'the id of a local')
    return this.previousLocal
  }

  private target(): BlockId {
    const block = this.namedBlocks - this.cursor.below(this.namedBlocks + 1, 'the id of a block')
    if (block === this.namedBlocks) this.namedBlocks++
    return block < this.blockCount ? block : this.cursor.fail('names more blocks than it has')
  }

  private unwind(): Unwind {
    const action = this.cursor.choice(unwindActions)
    return action === 'cleanup' ? this.target() : action
  }

  private block(): StoredBlock {
    const cleanup = this.cursor.flag()
    const statements: StoredStatement[] = []
    for (;;) {
      const step = this.cursor.below(statementKinds.length + terminatorKinds.length, 'a statement')
      const span = this.span()
      if (step >= statementKinds.length) {
        const terminator = this.terminator(terminatorKinds[step - statementKinds.length], span)
        return { statements, terminator, cleanup }
      }
      statements.push(this.statement(statementKinds[step], span))
    }
  }

  private statement(kind: StoredStatement['kind'], span: SpanId): StoredStatement {
    switch (kind) {
      case 'assign':
        return { kind, span, place: this.place(), value: this.rvalue(), retagging: 'keep' }
      case 'set-discriminant':
        return { kind, span, place: this.place(), variant: this.cursor.index() }
      case 'storage-live':
      case 'storage-dead':
        return { kind, span, local: this.local() }
      case 'retag':
        return { kind, span, retagging: this.cursor.choice(retagKinds), place: this.place() }
      case 'mention':
        return { kind, span, place: this.place() }
      case 'assume':
        return { kind, span, condition: this.operand() }
      case 'copy-nonoverlapping':
        return { kind, span, from: this.operand(), to: this.operand(), count: this.operand() }
    }
  }

  private terminator(kind: Terminator['kind'], span: SpanId): Terminator {
    const { cursor } = this
    switch (kind) {
      case 'goto':
        return { kind, span, target: this.target() }
      case 'switch': {
        const operand = this.operand()
        const targets: BlockId[] = []
        const values = cursor.list(() => {
          const value = cursor.unsigned()
          targets.push(this.target())
          return value
        })
        return { kind, span, operand, values, targets, otherwise: this.target() }
      }
      case 'return':
      case 'unreachable':
      case 'resume':
        return { kind, span }
      case 'terminate':
        return { kind, span, reason: cursor.flag() ? 'in-cleanup' : 'abi' }
      case 'call': {
        const { callee, signature, args, location } = this.call()
        const destination = this.place()
        const target = cursor.isNull() ? null : this.target()
        const unwind = this.unwind()
        return {
          kind,
          span,
          callee,
          signature,
          args,
          location,
          destination,
          retagging: 'keep',
          target,
          unwind,
        }
      }
      case 'tail-call':
        return { kind, span, ...this.call() }
      case 'drop': {
        const place = this.place()
        const glue = cursor.isNull() ? null : cursor.function()
        return { kind, span, place, glue, target: this.target(), unwind: this.unwind() }
      }
      case 'assert': {
        const [condition, expected, panic] = [this.operand(), cursor.flag(), this.call()]
        return { kind, span, condition, expected, panic, target: this.target(), unwind: this.unwind() }
      }
      case 'unsupported':
        return { kind, span, reason: cursor.text() }
    }
  }

  private call(): Call {
    const { cursor } = this
    const callee = this.callee()
    const hasOwnSignature = callee.kind === 'direct' && cursor.isNull()
    const signature = hasOwnSignature ? this.signatureOf(callee.function) : cursor.signature()
    const args = this.operands()
    if (cursor.isNull()) return { callee, signature, args, location: null }
    return { callee, signature, args, location: cursor.flag() ? cursor.span() : this.previousSpan }
  }

  private callee(): Callee {
    const { cursor } = this
    const kind = cursor.choice(calleeKinds)
    switch (kind) {
      case 'direct':
        return { kind, function: cursor.function() }
      case 'pointer':
        return { kind, operand: this.operand() }
      case 'virtual':
        return { kind, slot: cursor.index(), dynamic: this.type() }
    }
  }

  private place(): Place {
    const local = this.local()
    let count = this.cursor.count()
    if (count === 0) return this.bareLocals[local]
    if (count === 1) return { local, projections: [this.projection()] }
    const projections: Projection[] = []
    while (count-- > 0) projections.push(this.projection())
    return { local, projections }
  }

  private projection(): Projection {
    const { cursor } = this
    const type = this.type()
    const kind = cursor.choice(projectionKinds)
    switch (kind) {
      case 'deref':
      case 'retype':
        return { kind, type }
      case 'field':
        return { kind, type, index: cursor.index() }
      case 'downcast':
        return { kind, type, variant: cursor.index() }
      case 'index':
        return { kind, type, local: this.local() }
      case 'constant-index':
        return { kind, type, offset: cursor.size(), fromEnd: cursor.flag() }
      case 'subslice':
        return { kind, type, from: cursor.size(), to: cursor.size(), fromEnd: cursor.flag() }
    }
  }

  private operands(): Operand[] {
    const operands: Operand[] = []
    for (let count = this.cursor.count(); count > 0; count--) operands.push(this.operand())
    return operands
  }

  private operand(): Operand {
    const kind = this.cursor.choice(operandKinds)
    if (kind === 'copy' || kind === 'move') return { kind, place: this.place() }
    return { kind: 'constant', value: this.constant(kind), type: this.type() }
  }

  private constant(kind: Constant['kind']): Constant {
    const { cursor } = this
    switch (kind) {
      case 'zero-sized':
        return { kind }
      case 'bits':
        return { kind, bits: cursor.unsigned() }
      case 'pointer':
        return { kind, global: cursor.global(), offset: cursor.unsigned() }
      case 'slice':
        return { kind, global: cursor.global(), length: cursor.unsigned() }
      case 'stored':
        return { kind, global: cursor.global(), offset: cursor.size() }
    }
  }

  private rvalue(): Rvalue {
    const { cursor } = this
    const kind = cursor.choice(rvalueKinds)
    switch (kind) {
      case 'use':
      case 'repeat':
        return { kind, operand: this.operand() }
      case 'reference':
        return { kind, place: this.place(), twoPhase: cursor.flag() }
      case 'raw-pointer':
        return { kind, place: this.place(), fake: cursor.flag() }
      case 'thread-local':
        return { kind, global: cursor.global() }
      case 'cast':
        return { kind, operand: this.operand(), cast: cursor.choice(castKinds) }
      case 'unsize':
        return { kind, operand: this.operand(), unsizing: this.unsizing() }
      case 'binary':
        return { kind, operator: cursor.choice(binaryOperators), left: this.operand(), right: this.operand() }
      case 'unary':
        return { kind, operand: this.operand(), operator: cursor.choice(unaryOperators) }
      case 'discriminant':
        return { kind, place: this.place() }
      case 'aggregate':
        return { kind, variant: cursor.index(), fields: this.operands() }
    }
  }

  private unsizing(): Unsizing {
    const { cursor } = this
    const kind = cursor.choice(unsizingKinds)
    switch (kind) {
      case 'length':
        return { kind, length: cursor.unsigned() }
      case 'vtable':
        return { kind, vtable: cursor.global() }
      case 'upcast':
        return { kind, from: this.type(), to: this.type() }
    }
  }
}
