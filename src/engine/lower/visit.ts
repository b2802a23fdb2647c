/** Walks over the places of MIR. */
import type { Block, Call, Operand, Place, Rvalue, Statement, Terminator } from '../../bundle/mir.ts'

/** `variant` reads an enum's variant, and `set-variant` writes it. `address` makes a pointer to the place. */
export type PlaceUse = 'read' | 'write' | 'address' | 'variant' | 'set-variant' | 'retag' | 'drop' | 'mention'
export type PlaceVisitor = (place: Place, use: PlaceUse) => void

function visitOperand(operand: Operand, visit: PlaceVisitor): void {
  if (operand.kind !== 'constant') visit(operand.place, 'read')
}

function visitRvalue(value: Rvalue, visit: PlaceVisitor): void {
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
    case 'unchanged':
      break
    default:
      visitOperand(value.operand, visit)
  }
}

function visitStatement(statement: Statement, visit: PlaceVisitor): void {
  switch (statement.kind) {
    case 'assign':
      visitRvalue(statement.value, visit)
      visit(statement.place, statement.value.kind === 'unchanged' ? 'retag' : 'write')
      break
    case 'set-discriminant':
      visit(statement.place, 'set-variant')
      break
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

function visitTerminator(terminator: Terminator, visit: PlaceVisitor): void {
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

export function visitBlock({ statements, terminator }: Block, visit: PlaceVisitor): void {
  for (let at = 0; at < statements.length; at++) visitStatement(statements[at], visit)
  visitTerminator(terminator, visit)
}

/** Whether the place lies within its local, and not behind a pointer. */
export function isDirect({ projections }: Place): boolean {
  return projections.length === 0 || projections.every(({ kind }) => kind !== 'deref')
}
