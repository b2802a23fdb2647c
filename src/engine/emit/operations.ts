/** Prints each operation that is not the end of its block. It decides nothing: each is a call of its rule. */
import type { Type } from '../../bundle/types.ts'
import { project } from '../checks/access.ts'
import {
  checkDanglingReference,
  checkReference,
  checkReferenceFully,
  checkStillLive,
  sliceBytes,
} from '../checks/references.ts'
import * as whole from '../checks/scalar-access.ts'
import { type Code, literalValue, type Term } from '../code/scope.ts'
import { times, Writer } from '../code/writer.ts'
import * as scalars from '../memory/scalars.ts'
import type { Access, Operation, ReferenceCheck, Retag } from '../operations/operation.ts'
import type { PassContext } from '../optimize/draft.ts'
import { rules } from '../primitives/rules.ts'
import { beginLocal, beginOutlastingLocal, endLocal } from '../runtime/frames.ts'
import { vtableAt } from '../runtime/vtables.ts'
import { register, resultRegister } from '../values/registers.ts'
import type { SlotFunction } from '../values/slots.ts'
import type { Names } from './names.ts'

/** By codec: a function that checks the access too, so that the commonest take one call. */
const wholeAccesses = new Map<SlotFunction, SlotFunction>([
  [scalars.loadU8, whole.readU8],
  [scalars.loadU32, whole.readU32],
  [scalars.loadI32, whole.readI32],
  [scalars.loadU64, whole.readU64],
  [whole.loadThinPointer, whole.readThinPointer],
  [whole.loadSlicePointer, whole.readSlicePointer],
  [scalars.store8, whole.write8],
  [scalars.store32, whole.write32],
  [scalars.store64, whole.write64],
  [scalars.storePointer, whole.writeThinPointer],
])

/** A function returns its first result, and leaves the others in the shared registers. */
export function receiving(targets: readonly Term[], call: Code): Code {
  let text = targets.length === 0 ? call : `${targets[0]}=${call}`
  for (let slot = 1; slot < targets.length; slot++) text += `,${targets[slot]}=${resultRegister(slot)}`
  return text
}

function sum(base: Term, offset: Term): Code {
  return literalValue(offset) === 0 ? `${base}` : `${base}+${offset}`
}

export abstract class OperationWriter extends Writer {
  protected abstract readonly names: Names
  private readonly program: PassContext
  /** Variables that hold a value within one operation. */
  private readonly spares: Code[] = []

  constructor(program: PassContext) {
    super()
    this.program = program
  }

  protected print(operation: Operation): void {
    const { scope, names } = this
    const inputs = names.all(operation.inputs)
    const outputs = names.all(operation.outputs)
    switch (operation.kind) {
      case 'move':
      case 'recast':
        this.move(outputs, inputs)
        break
      case 'apply':
        this.emit(receiving(outputs, operation.detail.print(scope, inputs)))
        break
      case 'begin-local': {
        const [address, tag] = outputs
        const begin = operation.detail.isOutlasting ? beginOutlastingLocal : beginLocal
        this.emit(`${tag}=${scope.call(begin, tag, ...inputs)},${address}=${tag}.allocation.base`)
        break
      }
      case 'end-local':
        this.emit(scope.call(endLocal, inputs[0]))
        break
      case 'address-of':
        this.emit(`${outputs[0]}=${sum(inputs[0], inputs[2])},${outputs[1]}=${inputs[1]}`)
        break
      case 'project':
        this.emit(
          `${outputs[0]}=${operation.detail.isUnchecked ? sum(inputs[0], inputs[2]) : scope.call(project, ...inputs)}`,
        )
        break
      case 'load':
      case 'store':
        this.emit(receiving(outputs, this.access(operation.detail, inputs)))
        break
      case 'check-reference':
        this.checkReference(operation.detail, inputs)
        break
      case 'retag':
        this.retag(operation.detail, outputs, inputs)
        break
      case 'release':
        this.emit(scope.call(this.program.model.release, inputs[0]))
        break
      case 'spend': {
        const { steps, bytes } = operation.detail
        if (steps > 0) this.emit(`${register.fuel}-=${steps}`)
        if (bytes > 0) this.emit(`${register.skippedBytes}+=${bytes}`)
        break
      }
      default:
        throw new Error(`\`${operation.kind}\` is printed with its function`)
    }
  }

  private spare(number: number): Code {
    this.spares[number] ??= this.names.newVariable('t')
    return this.spares[number]
  }

  /** An input that an earlier assignment of the move overwrites is saved first. */
  private move(outputs: readonly Term[], inputs: readonly Term[]): void {
    const saves: Code[] = []
    const assignments = inputs.map((input, slot) => {
      const overwrittenAt = outputs.indexOf(input)
      if (overwrittenAt < 0 || overwrittenAt >= slot) return `${outputs[slot]}=${input}`
      const spare = this.spare(saves.length)
      saves.push(`${spare}=${input}`)
      return `${outputs[slot]}=${spare}`
    })
    this.emit([...saves, ...assignments].join())
  }

  private access(
    { check, codec, size, align }: Access,
    [address, tag, offset, ...values]: readonly Term[],
  ): Code {
    const { scope } = this
    const isUsual = check === rules.read || check === rules.write
    const both = isUsual && codec !== null ? wholeAccesses.get(codec.run) : undefined
    if (both !== undefined) return scope.call(both, address, tag, offset, align, ...values)
    const index = scope.call(check.run, address, tag, offset, size, align)
    return codec === null ? index : codec.print(scope, [index, ...values])
  }

  /** Expressions for the extent of a value whose pointer has this metadata. Each is to be used once. */
  private extent(type: Type, metadata: readonly Term[]): { size: Code; align: Code } {
    const { scope, program } = this
    if (type.metadata === 'none') return { size: `${type.size}`, align: `${type.align}` }
    if (type.kind === 'slice' || type.kind === 'str') {
      const stride = type.kind === 'slice' ? program.bundle.type(type.element).size : 1
      const size = stride === 0 ? '0' : scope.call(sliceBytes, metadata[0], stride, scope.use(type))
      return { size, align: `${type.align}` }
    }
    const extent = this.spare(0)
    if (type.kind === 'dynamic')
      this.emit(`${extent}=${scope.call(vtableAt, ...metadata, scope.use(type))}.type`)
    else this.emit(`${extent}=${scope.use(program.extents)}.of(${scope.use(type)},${metadata})`)
    return { size: `${extent}.size`, align: `${extent}.align` }
  }

  /** The size of what a valid reference points to, if that is a product; else null. */
  private validSize(type: Type, length: Term): Code | null {
    const { bundle } = this.program
    if (type.kind === 'str') return `${length}`
    if (type.kind === 'slice') {
      const stride = bundle.type(type.element).size
      return stride === 0 ? '0' : times(length, `${stride}`)
    }
    const tail = type.kind === 'struct' && type.metadata === 'length' ? type.fields.at(-1) : undefined
    if (tail?.offset !== 0) return null
    // A wrapper, such as `Path`.
    const inner = bundle.type(tail.type)
    return inner.align === type.align ? this.validSize(inner, length) : null
  }

  private checkReference(
    { pointee, aspect }: ReferenceCheck,
    [address, tag, ...metadata]: readonly Term[],
  ): void {
    const { scope } = this
    const { size, align } = this.extent(pointee, metadata)
    if (aspect === 'liveness') {
      this.emit(scope.call(checkStillLive, address, tag, size))
      return
    }
    const rule = this.program.mode.alignment === 'address' ? checkReference : checkReferenceFully
    const check = scope.call(aspect === 'no-bytes' ? checkDanglingReference : rule, address, tag, size, align)
    this.emit(
      aspect === 'alignment'
        ? `if(typeof ${address}!=='number'||${address}&${pointee.align - 1})${check}`
        : check,
    )
  }

  private retag(retag: Retag, outputs: readonly Term[], [address, tag, ...metadata]: readonly Term[]): void {
    const { scope } = this
    const { extents } = this.program
    const { pointee, retagger, isValid, isOnlyForRaces } = retag
    if (retagger === null) throw new Error('a retag that keeps its tag is removed before it is printed')
    const size =
      (isValid ? this.validSize(pointee, metadata[0]) : null) ?? this.extent(pointee, metadata).size
    const args = [address, tag, size]
    if (!pointee.freeze && pointee.sized) args.push(scope.use(extents.cells(pointee)))
    else if (!pointee.freeze) args.push(`${scope.use(extents)}.cells(${[scope.use(pointee), ...metadata]})`)
    const call = scope.call(retagger, ...args)
    this.emit(isOnlyForRaces ? `if(${register.retagsCanRace})${call}` : `${outputs.join('=')}=${call}`)
  }
}
