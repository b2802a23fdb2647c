/** Stacked Borrows (Jung, Dang, Kang and Dreyer, POPL 2020), with the rules that Miri has added since. */

import type { ByteSize } from '../../../bundle/ids.ts'
import type { AliasingModel, Reborrow, Retagger } from '../../memory/aliasing-model.ts'
import type { Allocation } from '../../memory/allocation.ts'
import type { Provenance } from '../../memory/pointer.ts'
import { begin, openWindow, readsFreely, session, writesFreely } from '../session.ts'
import { needsStory, Story } from '../story.ts'
import { operate, READ, reopen, WRITE } from './access.ts'
import { lendShared, lendToReader, lendToWriter, lendTwoPhase, lendUnique } from './lending.ts'
import { checkFree, release } from './protectors.ts'
import { describe, harms } from './report.ts'
import { retagReadOnly, retagShared, retagUnique, retagWithCells, tagOf } from './retag.ts'
import { createStacks, type Stacks, stacksOf } from './state.ts'
import { extrasOf, FLOOR, SHARED, Tag, UNIQUE, WEAK } from './tag.ts'
import { expose } from './wildcards.ts'

/** A local's own name is unique, so using it ends all pointers to it. Other memory begins shared. */
function root(allocation: Allocation): Provenance {
  const id = ++session.clock
  const { base } = allocation
  const end = base + allocation.size
  const kind = allocation.kind === 'local' ? UNIQUE : SHARED
  const tag = new Tag(allocation, id, kind, base, end, kind === UNIQUE ? 2 * id : 2 * id + 1, 0, null)
  tag.below = FLOOR
  tag.isPrivate = kind === UNIQUE
  if (needsStory(allocation)) beginStory(allocation, tag)
  else openWindow(tag, base, end, allocation.mutable)
  return tag
}

function beginStory(allocation: Allocation, tag: Tag): void {
  const story = new Story(allocation, harms, extrasOf)
  createStacks(allocation, tag).story = story
  story.born(tag, 'allocation', tag.start, tag.end)
}

function read(provenance: Provenance, allocation: Allocation, address: number, size: ByteSize): void {
  if (readsFreely(provenance, address, size)) return
  const tag = tagOf(provenance)
  const end = address + size
  if (operate(READ, allocation, tag, address, end, null, 'read')) {
    reopen(stacksOf(allocation), tag as Tag, address, end, true)
  }
}

function write(provenance: Provenance, allocation: Allocation, address: number, size: ByteSize): void {
  if (writesFreely(provenance, address, size)) return
  const tag = tagOf(provenance)
  const end = address + size
  if (operate(WRITE, allocation, tag, address, end, null, 'write')) {
    reopen(stacksOf(allocation), tag as Tag, address, end, true)
  }
}

function free(provenance: Provenance, allocation: Allocation): void {
  const stacks = allocation.borrows as Stacks | null
  const isProtected =
    stacks !== null && (stacks.protectedUniques !== null || stacks.protectedReaders !== null)
  // Nothing can invalidate the first tag.
  if ((provenance === allocation.root && !isProtected) || allocation.size === 0) return
  const tag = tagOf(provenance)
  operate(WRITE, allocation, tag, allocation.base, allocation.base + allocation.size, null, 'free')
  checkFree(stacksOf(allocation), tag)
}

export const retaggers = {
  mutable: (address, parent, size) => retagUnique(address, parent, size, 0, 'mutable'),
  mutableArgument: (address, parent, size) => retagUnique(address, parent, size, 1, 'mutable'),
  box: (address, parent, size) => retagUnique(address, parent, size, 0, 'box'),
  boxArgument: (address, parent, size) => retagUnique(address, parent, size, WEAK, 'box'),
  inPlace: (address, parent, size) => retagUnique(address, parent, size, 1, 'in-place'),
  twoPhase: (address, parent, size) => retagShared(address, parent, size, true, 'two-phase'),
  pinned: (address, parent, size) => retagShared(address, parent, size, true, 'mutable'),
  pinnedBox: (address, parent, size) => retagShared(address, parent, size, true, 'box'),
  rawMutable: (address, parent, size) => retagShared(address, parent, size, true, 'raw-mutable'),
  shared: (address, parent, size) => retagReadOnly(address, parent, size, false, 'shared'),
  sharedArgument: (address, parent, size) => retagReadOnly(address, parent, size, true, 'shared'),
  rawConst: (address, parent, size) => retagReadOnly(address, parent, size, false, 'raw-const'),
  cells: (address, parent, size, cells) => retagWithCells(address, parent, size, cells, false, 'shared'),
  cellsArgument: (address, parent, size, cells) =>
    retagWithCells(address, parent, size, cells, true, 'shared'),
  rawCells: (address, parent, size, cells) =>
    retagWithCells(address, parent, size, cells, false, 'raw-const'),
  lendMutable: (address, parent, size) => lendUnique(address, parent, size, false),
  lendMutableArgument: (address, parent, size) => lendUnique(address, parent, size, true),
  lendTwoPhase,
  lendToWriter,
  lendToReader: (address, parent, size) => lendToReader(address, parent, size, false),
  lendAmongReads: (address, parent, size) => lendToReader(address, parent, size, true),
  lendShared: (address, parent, size) => lendShared(address, parent, size, false),
  lendSharedArgument: (address, parent, size) => lendShared(address, parent, size, true),
} satisfies Record<string, Retagger>

function lender({ pointer, twoPhase, protect, freeze }: Reborrow): Retagger {
  if (pointer !== 'mutable') return protect ? retaggers.lendSharedArgument : retaggers.lendShared
  // Pointers to the cells may be made before the borrow is activated, and would join its group.
  if (twoPhase) return freeze ? retaggers.lendTwoPhase : retaggers.twoPhase
  return protect ? retaggers.lendMutableArgument : retaggers.lendMutable
}

function retagger(reborrow: Reborrow): Retagger {
  const { pointer, twoPhase, protect, isPrivate, life, unpin, freeze } = reborrow
  if (life !== 'unknown' && pointer === 'mutable') return retaggers.lendToWriter
  if (life !== 'unknown' && pointer === 'shared')
    return life === 'brief' ? retaggers.lendToReader : retaggers.lendAmongReads
  if (isPrivate) return lender(reborrow)
  switch (pointer) {
    case 'mutable':
      if (twoPhase) return retaggers.twoPhase
      if (!unpin) return retaggers.pinned
      return protect ? retaggers.mutableArgument : retaggers.mutable
    case 'box':
      if (!unpin) return retaggers.pinnedBox
      return protect ? retaggers.boxArgument : retaggers.box
    case 'shared':
      if (freeze) return protect ? retaggers.sharedArgument : retaggers.shared
      return protect ? retaggers.cellsArgument : retaggers.cells
    case 'raw-mutable':
      return retaggers.rawMutable
    case 'raw-const':
      return freeze ? retaggers.rawConst : retaggers.rawCells
    case 'in-place':
      return retaggers.inPlace
  }
}

export const stackedBorrows: AliasingModel = {
  lendsTags: true,
  releaseIsAccess: false,
  begin,
  root,
  read,
  write,
  free,
  retagger,
  release,
  expose,
  describe,
  // Stacks have no ancestors to name.
  name() {},
}
