/** The findings for a pointer that does not reach the memory that it is used on. */
import type { Int } from '../../bundle/ids.ts'
import {
  countOf,
  type Finding,
  type FindingFacts,
  type FindingNote,
  hex,
  undefinedBehavior,
} from '../finding.ts'
import { type Allocation, describeKind } from './allocation.ts'
import { type Address, type Provenance, WILDCARD } from './pointer.ts'

export type Use = 'read' | 'write' | 'reference' | 'offset' | 'free' | 'call'

function describeUse(use: Use, size: Int): string {
  switch (use) {
    case 'read':
    case 'write':
      return `${use} of ${countOf(size, 'byte')}`
    case 'reference':
      return `reference to ${countOf(size, 'byte')}`
    case 'offset':
      return `offset by ${countOf(size, 'byte')}`
    case 'free':
    case 'call':
      return use
  }
}

const prepositions: Record<Use, string> = {
  read: 'from',
  write: 'to',
  reference: 'of',
  offset: 'within',
  free: 'of',
  call: 'of',
}

/** Where an allocation began and ended, which is known when it is watched; else asks for it to be. */
export function historyOf(allocation: Allocation): FindingFacts {
  const notes: FindingNote[] = []
  const history = allocation.extras?.history
  const local = allocation.kind === 'local'
  if (history && allocation.kind !== 'static' && allocation.kind !== 'constant') {
    notes.push({
      message: local ? 'the variable began here' : 'it was allocated here',
      stack: history.allocated,
    })
  }
  if (history?.freed) {
    notes.push({ message: local ? 'it went out of scope here' : 'it was freed here', stack: history.freed })
  }
  const where = `allocation ${allocation.id} has ${countOf(allocation.size, 'byte')} at ${hex(allocation.base)}`
  return { notes, watch: [allocation.id], details: [where] }
}

export function danglingPointer(
  use: Use,
  size: Int,
  address: Address,
  provenance: Provenance | null,
): Finding {
  const what = `${describeUse(use, size)} ${use === 'offset' ? 'from' : 'through'}`
  if (address === 0) return undefinedBehavior('dangling-pointer', `${what} a null pointer`)
  const details = [`the address is ${hex(address)}`]
  if (provenance === WILDCARD) {
    const message = `${what} a pointer cast from an integer that is in no live, exposed allocation`
    return undefinedBehavior('dangling-pointer', message, { details })
  }
  const help = ['a pointer loses its provenance when it is transmuted to an integer, or copied as one']
  return undefinedBehavior('dangling-pointer', `${what} a pointer that has no provenance`, { details, help })
}

export function useAfterFree(use: Use, size: Int, allocation: Allocation): Finding {
  const ended = allocation.kind === 'local' ? 'that has gone out of scope' : 'that was already freed'
  const message = `${describeUse(use, size)} ${prepositions[use]} ${describeKind(allocation.kind)} ${ended}`
  return undefinedBehavior('use-after-free', message, historyOf(allocation))
}

export function outOfBounds(use: Use, size: Int, address: Address, allocation: Allocation): Finding {
  const offset = BigInt.asIntN(64, BigInt(address) - BigInt(allocation.base))
  const target = `${describeKind(allocation.kind)} of ${countOf(allocation.size, 'byte')}`
  const message = `${describeUse(use, size)} at offset ${offset} is outside ${target}`
  return undefinedBehavior('out-of-bounds', message, historyOf(allocation))
}

export function readOnly(allocation: Allocation, size: Int): Finding {
  const global = allocation.extras?.global
  const name =
    global?.kind === 'data' && global.name ? `the static \`${global.name}\`` : describeKind(allocation.kind)
  return undefinedBehavior('read-only', `write of ${countOf(size, 'byte')} to ${name}, which is read-only`, {
    details: historyOf(allocation).details,
  })
}
