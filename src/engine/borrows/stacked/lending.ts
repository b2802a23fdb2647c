/**
 * Retags for references whose tag the optimiser has found to be private. A parent that is private too, or is a
 * local's own tag, is lent to such a reference in place of a new one.
 *
 * The retag's access is still made, so it ends the same pointers. After it, the child would lie right above the
 * parent. Whatever else ended the child would then end the parent too, but for a use of the parent itself: and
 * the borrow checker has ruled that out, since no pointer that it does not know of can have a private tag.
 *
 * A reference whose life is brief is lent any parent, as nothing happens during that life that could tell them apart.
 */
import type { ByteSize } from '../../../bundle/ids.ts'
import { type Address, type Provenance, WILDCARD } from '../../memory/pointer.ts'
import { announce, readsFreely, session, writesFreely } from '../session.ts'
import { operate, READ, reopen, WRITE } from './access.ts'
import { protectUnique } from './protectors.ts'
import { retagReadOnly, retagShared, retagUnique } from './retag.ts'
import { type Stacks, stacksOf } from './state.ts'
import { READ_ONLY, type Tag, UNIQUE } from './tag.ts'

type Parent = Provenance | null

/** `WILDCARD` is no tag, and has no such field. */
function isPrivate(parent: Parent): parent is Tag {
  return parent !== null && (parent as Tag).isPrivate === true
}

/** Nothing can end a local's own tag while the local is borrowed, nor a tag that is protected. */
function isSafe(tag: Tag): boolean {
  return tag.protection > 0 || tag === tag.allocation.root
}

export function lendUnique(address: Address, parent: Parent, size: ByteSize, protect: boolean): Parent {
  if (size === 0) return retagUnique(address, parent, size, 0, 'mutable')
  // A protector must cover no more than the child's bytes.
  const isLent = isPrivate(parent) && (!protect || isSafe(parent) || parent.end - parent.start === size)
  if (isLent && (writesFreely(parent, address, size) || writeSlowly(address, parent, size))) {
    announce(parent.allocation, address as number, size, true)
    if (!protect || parent === parent.allocation.root) return parent
    if (parent.protection > 0) parent.protection++
    else protectUnique(stacksOf(parent.allocation), parent, 1)
    return parent
  }
  const tag = retagUnique(address, parent, size, protect ? 1 : 0, 'mutable') as Tag
  tag.isPrivate = true
  return tag
}

/** False, having done nothing, if a wildcard has made the stacks uncertain. */
function writeSlowly(address: Address, parent: Tag, size: ByteSize): boolean {
  if ((parent.allocation.borrows as Stacks | null)?.isVague) return false
  const allocation = session.context.locate(address, parent, size)
  const start = address as number
  operate(WRITE, allocation, parent, start, start + size, null, 'mutable')
  reopen(stacksOf(allocation), parent, start, start + size, true)
  return true
}

/** Such a tag would outlast a read from below, and would join any raw pointers above its parent. */
export function lendTwoPhase(address: Address, parent: Parent, size: ByteSize): Parent {
  if (isPrivate(parent) && isSafe(parent) && writesFreely(parent, address, size)) return parent
  return retagShared(address, parent, size, true, 'two-phase')
}

export function lendShared(address: Address, parent: Parent, size: ByteSize, protect: boolean): Parent {
  if (parent !== null && size > 0 && readsFreely(parent, address, size)) {
    const tag = parent as Tag
    // A raw pointer above a unique parent could write, and end the child alone. A write window shows there is none.
    const isLent =
      tag.kind === READ_ONLY ? !protect : tag.isPrivate && tag.writeVersion === tag.readVersion && isSafe(tag)
    if (isLent) {
      announce(tag.allocation, address as number, size, false)
      if (protect && tag.protection > 0) tag.protection++
      return tag
    }
  }
  return retagReadOnly(address, parent, size, protect, 'shared')
}

/** Whether the parent is a tag, and no wildcard has made its stacks uncertain. */
function isCertain(parent: Parent): parent is Tag {
  return (
    parent !== null && parent !== WILDCARD && (parent.allocation.borrows as Stacks | null)?.isVague !== true
  )
}

export function lendToWriter(address: Address, parent: Parent, size: ByteSize): Parent {
  if (size === 0) return parent
  if (parent === null || !writesFreely(parent, address, size)) {
    if (!isCertain(parent) || !parent.allocation.mutable)
      return retagUnique(address, parent, size, 0, 'mutable')
    writeSlowly(address, parent, size)
  }
  announce(parent.allocation, address as number, size, true)
  return parent
}

/** A read from below would end a unique parent, and not the child. */
export function lendToReader(
  address: Address,
  parent: Parent,
  size: ByteSize,
  isAmongReads: boolean,
): Parent {
  if (size === 0) return parent
  const mayEnd = isAmongReads && parent !== null && (parent as Tag).kind === UNIQUE && !isSafe(parent as Tag)
  if (mayEnd || parent === null || !readsFreely(parent, address, size)) {
    if (mayEnd || !isCertain(parent)) return retagReadOnly(address, parent, size, false, 'shared')
    const allocation = session.context.locate(address, parent, size)
    const start = address as number
    operate(READ, allocation, parent, start, start + size, null, 'shared')
    reopen(stacksOf(allocation), parent, start, start + size, true)
  }
  announce(parent.allocation, address as number, size, false)
  return parent
}
