/**
 * Lets a shared tag stand for a new one of the same bytes.
 *
 * Invariant: under both models, a shared reborrow of the very bytes that a shared tag was made for is ended by the
 * same writes as that tag, and allows the same. So the tag can stand for it, provided that it is still valid: it is
 * fresh, as nothing has been written, freed, uniquely borrowed or called since it was made, or it is protected.
 */
import { NO_REGISTERS, type Operation } from '../operations/operation.ts'
import {
  type Draft,
  haveSameBytes,
  isInert,
  isRaw,
  isReadOnly,
  makesTag,
  type RetagOperation,
} from './draft.ts'
import { joinedRegisters, unprotect } from './idle-protectors.ts'
import { PathFacts } from './path-facts.ts'

export function reuseSharedTags(draft: Draft): void {
  const { program } = draft
  const makers = draft.table<RetagOperation | null>(null)
  const isJoined = joinedRegisters(draft)
  const isDropped = draft.table(false)
  const facts = new PathFacts()

  function keepsRetag(retag: RetagOperation): boolean {
    const [tag] = retag.outputs
    const parent = retag.inputs[1]
    const maker = makers[parent]
    const { freeze } = retag.detail.pointee
    const isSame = maker !== null && haveSameBytes(program, maker, retag)
    const isFresh = isSame && facts.passing.includes(parent)
    // A write to its cells may have ended a protected tag there.
    const isProtected = isSame && facts.isProtected(parent) && (freeze || isFresh)
    const mayLoseProtector = retag.outputs.length > 1 && !isJoined[retag.outputs[1]]
    // The protector of an outer call outlasts this one.
    if (mayLoseProtector && isProtected) isDropped[unprotect(draft, retag)] = true
    if (retag.outputs.length > 1 || !(isFresh || isProtected)) {
      makers[tag] = retag
      facts.add(tag)
      if (mayLoseProtector) facts.protect(retag.outputs)
      return true
    }
    draft.replace(tag, parent)
    // The borrow checker does not follow a raw pointer, which the parent's tag now is too.
    if (isRaw(retag.detail.reborrow) || !retag.detail.isBorrowChecked)
      (maker as RetagOperation).detail = { ...(maker as RetagOperation).detail, isBorrowChecked: false }
    if (isFresh) return false
    // The tag is valid, but the retag is also a read, and a thread may have been told to go on since the last.
    facts.add(parent)
    retag.outputs = NO_REGISTERS
    retag.detail = { ...retag.detail, isOnlyForRaces: true }
    return true
  }

  facts.rewrite(draft, (each: Operation) => {
    if (makesTag(each) && isReadOnly(each.detail.reborrow)) return keepsRetag(each)
    if (each.kind === 'release') {
      if (isDropped[each.inputs[0]]) return false
      facts.release(each.inputs[0])
      if (program.model.releaseIsAccess) facts.forget()
    } else if (each.kind !== 'load' && !isInert(each)) {
      facts.forget()
    }
    return true
  })
}
