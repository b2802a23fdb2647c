/** Tree Borrows (Villani, Hostert, Dreyer and Jung, PLDI 2025), with Miri's rules for wildcards. */
import type { ByteSize } from '../../../bundle/ids.ts'
import type { AliasingModel, Reborrow, Retagger } from '../../memory/aliasing-model.ts'
import type { Allocation } from '../../memory/allocation.ts'
import type { Provenance } from '../../memory/pointer.ts'
import { begin, openWindow, readsFreely, session, writesFreely } from '../session.ts'
import { needsStory, Story } from '../story.ts'
import type { Cause } from '../wording.ts'
import { write } from './access.ts'
import { extrasOf, FROZEN, INTERIOR, Node, RESERVED, STRONG, UNPROTECTED, WEAK } from './node.ts'
import { checkFree, repeatAccesses, unprotect } from './protectors.ts'
import { describe, harms, name } from './report.ts'
import { forgetWoken, shareWindow } from './resting.ts'
import { nodeOf, preciseCells, readThrough, retag, retagWithCells } from './retag.ts'
import { createTree, type Tree, treeOf } from './state.ts'
import { accessVaguely, expose, repeatAccessesVaguely } from './wildcards.ts'

function root(allocation: Allocation): Provenance {
  const { base } = allocation
  const node = new Node(allocation, ++session.clock, null, RESERVED, null, base, base + allocation.size)
  if (needsStory(allocation)) beginStory(allocation, node)
  else openWindow(node, base, node.end, allocation.mutable)
  return node
}

function beginStory(allocation: Allocation, node: Node): void {
  const story = new Story(allocation, harms, extrasOf)
  createTree(allocation, node).story = story
  story.born(node, 'allocation', node.start, node.end)
}

function writeThrough(
  allocation: Allocation,
  pointer: Node | null,
  start: number,
  end: number,
  cause: Cause,
): void {
  const tree = treeOf(allocation)
  if (pointer === null || tree.isVague) accessVaguely(allocation, pointer, start, end, true, cause)
  else write(tree, pointer, start, end, cause)
}

function free(provenance: Provenance, allocation: Allocation): void {
  const tree = allocation.borrows as Tree | null
  const isProtected = tree !== null && (tree.protectedWriters !== null || tree.protectedReaders !== null)
  // Nothing can take a permission from the first tag.
  if ((provenance === allocation.root && !isProtected) || allocation.size === 0) return
  const pointer = nodeOf(provenance)
  writeThrough(allocation, pointer, allocation.base, allocation.base + allocation.size, 'free')
  if (isProtected) checkFree(tree, pointer)
  forgetWoken(allocation)
}

function release(provenance: Provenance | null): void {
  const node = provenance as Node | null
  // A retag of no bytes may have given back a provenance that is no node, and has no such field.
  if (node === null || !node.protection) return
  const tree = node.allocation.borrows as Tree | null
  if (tree !== null) {
    if (tree.isVague) repeatAccessesVaguely(node)
    else repeatAccesses(tree, node)
    unprotect(tree, node)
  }
  node.protection = UNPROTECTED
}

export const retaggers = {
  mutable: (address, parent, size) => retag(address, parent, size, RESERVED, null, UNPROTECTED, 'mutable'),
  mutableCells: (address, parent, size, cells) =>
    retag(address, parent, size, INTERIOR, preciseCells(cells, size), UNPROTECTED, 'mutable'),
  mutableArgument: (address, parent, size) => retag(address, parent, size, RESERVED, null, STRONG, 'mutable'),
  box: (address, parent, size) => retag(address, parent, size, RESERVED, null, UNPROTECTED, 'box'),
  boxCells: (address, parent, size, cells) =>
    retag(address, parent, size, INTERIOR, preciseCells(cells, size), UNPROTECTED, 'box'),
  boxArgument: (address, parent, size) => retag(address, parent, size, RESERVED, null, WEAK, 'box'),
  inPlace: (address, parent, size) => retag(address, parent, size, RESERVED, null, STRONG, 'in-place'),
  shared: (address, parent, size) => retag(address, parent, size, FROZEN, null, UNPROTECTED, 'shared'),
  sharedArgument: (address, parent, size) => retag(address, parent, size, FROZEN, null, STRONG, 'shared'),
  cells: (address, parent, size, cells) =>
    retagWithCells(address, parent, size, preciseCells(cells, size), UNPROTECTED),
  cellsArgument: (address, parent, size, cells) =>
    retagWithCells(address, parent, size, preciseCells(cells, size), STRONG),
} satisfies Record<string, Retagger>

/** Raw pointers keep their tag, and so do unique pointers to what is not `Unpin`. Every `&mut` is two-phase. */
function retagger({ pointer, protect, unpin, freeze }: Reborrow): Retagger | null {
  switch (pointer) {
    case 'mutable':
      if (!unpin) return null
      if (protect) return retaggers.mutableArgument
      return freeze ? retaggers.mutable : retaggers.mutableCells
    case 'box':
      if (!unpin) return null
      if (protect) return retaggers.boxArgument
      return freeze ? retaggers.box : retaggers.boxCells
    case 'shared':
      if (freeze) return protect ? retaggers.sharedArgument : retaggers.shared
      return protect ? retaggers.cellsArgument : retaggers.cells
    case 'in-place':
      return retaggers.inPlace
    case 'raw-mutable':
    case 'raw-const':
      return null
  }
}

export const treeBorrows: AliasingModel = {
  // A dead node can still freeze its descendants, so no chain of nodes is as good as one.
  lendsTags: false,
  releaseIsAccess: true,
  begin,
  root,
  read(provenance: Provenance, allocation: Allocation, address: number, size: ByteSize): void {
    if (readsFreely(provenance, address, size)) return
    const node = nodeOf(provenance)
    readThrough(allocation, node, address, address + size, 'read')
    if (node !== provenance && node !== null) shareWindow(node, provenance)
  },
  write(provenance: Provenance, allocation: Allocation, address: number, size: ByteSize): void {
    if (writesFreely(provenance, address, size)) return
    const node = nodeOf(provenance)
    writeThrough(allocation, node, address, address + size, 'write')
    if (node !== provenance && node !== null) shareWindow(node, provenance)
  },
  free,
  retagger,
  release,
  expose: (provenance) => expose(nodeOf(provenance) as Node),
  describe,
  name,
}
