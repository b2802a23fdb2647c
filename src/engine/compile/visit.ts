/** Walks over the places and edges of MIR. */

import type { BlockId, LocalId } from '../../bundle/ids.ts'
import type { Call, Operand, Place, Rvalue, Terminator } from '../../bundle/mir.ts'
import type { Step, StepBlock } from './ir.ts'

/** `variant` reads an enum's variant, and `set-variant` writes it. `address` makes a pointer to the place. */
export type PlaceUse = 'read' | 'write' | 'address' | 'variant' | 'set-variant' | 'retag' | 'drop' | 'mention'
export type PlaceVisitor = (place: Place, use: PlaceUse) => void

function visitOperand(operand: Operand, visit: PlaceVisitor): void {
  if (operand.kind !== 'constant') visit(operand.place, 'read')
}

export function visitRvalue(value: Rvalue, visit: PlaceVisitor): void {
  switch (value.kind) {
    case 'reference':
    case 'raw-pointer':
      visit(value.place, 'address')
      break
    case 'discriminant':
      visit(value.place, 'variant')
      break
    case 'binary':
      visitOperand(value.left, visit)
      visitOperand(value.right, visit)
      break
    case 'aggregate':
      for (const field of value.fields) visitOperand(field, visit)
      break
    case 'thread-local':
      break
    default:
      visitOperand(value.operand, visit)
  }
}

export function visitStatement(statement: Step, visit: PlaceVisitor): void {
  switch (statement.kind) {
    case 'assign':
      visitRvalue(statement.value, visit)
      visit(statement.place, 'write')
      break
    case 'set-discriminant':
      visit(statement.place, 'set-variant')
      break
    case 'retag':
    case 'mention':
      visit(statement.place, statement.kind)
      break
    case 'assume':
      visitOperand(statement.condition, visit)
      break
    case 'copy-nonoverlapping':
      for (const operand of [statement.from, statement.to, statement.count]) visitOperand(operand, visit)
      break
    default:
  }
}

function visitCall({ callee, args }: Call, visit: PlaceVisitor): void {
  if (callee.kind === 'pointer') visitOperand(callee.operand, visit)
  for (const argument of args) visitOperand(argument, visit)
}

export function visitTerminator(terminator: Terminator, visit: PlaceVisitor): void {
  switch (terminator.kind) {
    case 'switch':
      visitOperand(terminator.operand, visit)
      break
    case 'call':
      visitCall(terminator, visit)
      visit(terminator.destination, 'write')
      break
    case 'tail-call':
      visitCall(terminator, visit)
      break
    case 'drop':
      visit(terminator.place, 'drop')
      break
    case 'assert':
      visitOperand(terminator.condition, visit)
      visitCall(terminator.panic, visit)
      break
    default:
  }
}

export function visitBlock(block: StepBlock, visit: PlaceVisitor): void {
  for (const statement of block.statements) visitStatement(statement, visit)
  visitTerminator(block.terminator, visit)
}

/** Whether the place lies within its local, and not behind a pointer. */
export function isDirect({ projections }: Place): boolean {
  return projections.every(({ kind }) => kind !== 'deref')
}

/** The place's own local, and those that index it. */
export function visitLocalsOf(place: Place, visit: (local: LocalId) => void): void {
  visit(place.local)
  for (const projection of place.projections) if (projection.kind === 'index') visit(projection.local)
}

/** Where control goes without unwinding. No block is listed twice. */
export function successorsOf(terminator: Terminator): BlockId[] {
  switch (terminator.kind) {
    case 'goto':
    case 'drop':
    case 'assert':
      return [terminator.target]
    case 'call':
      return terminator.target === null ? [] : [terminator.target]
    case 'switch':
      return [...new Set([...terminator.targets, terminator.otherwise])]
    default:
      return []
  }
}
