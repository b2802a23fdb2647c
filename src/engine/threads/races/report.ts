/** The finding for a data race. */
import { countOf, type Finding, type FindingNote, undefinedBehavior } from '../../finding.ts'
import { type Allocation, describeKind } from '../../memory/allocation.ts'
import type { Access, AccessKind } from './access.ts'

/** An access that is being made. */
export interface Attempt {
  readonly kind: AccessKind
  readonly allocation: Allocation
  readonly offset: number
  readonly size: number
}

const attempts: Record<AccessKind, (bytes: string) => string> = {
  read: (bytes) => `read of ${bytes} from`,
  write: (bytes) => `write of ${bytes} to`,
  allocation: () => 'allocation of',
  free: () => 'free of',
  'reference-read': (bytes) => `new reference to ${bytes} of`,
  'reference-write': (bytes) => `new unique reference to ${bytes} of`,
  'atomic-load': (bytes) => `atomic load of ${bytes} from`,
  'atomic-store': (bytes) => `atomic store of ${bytes} to`,
  'atomic-update': (bytes) => `atomic update of ${bytes} in`,
}

/** Only a watched run tells the kinds of plain access apart, and the message must not depend on that. */
const earlier: Record<AccessKind, { noun: string; story: string }> = {
  read: { noun: 'a read', story: 'the other thread read it here' },
  write: { noun: 'a write', story: 'the other thread wrote it here' },
  allocation: { noun: 'a write', story: 'the other thread allocated it here' },
  free: { noun: 'a write', story: 'the other thread freed it here' },
  'reference-read': { noun: 'a read', story: 'the other thread made a reference to it here' },
  'reference-write': { noun: 'a write', story: 'the other thread made a unique reference to it here' },
  'atomic-load': { noun: 'an atomic load', story: 'the other thread loaded it here' },
  'atomic-store': { noun: 'an atomic write', story: 'the other thread stored to it here' },
  'atomic-update': { noun: 'an atomic write', story: 'the other thread updated it here' },
}

/** `otherSize` is given when both accesses are atomic, and race because their bytes overlap only in part. */
export function dataRace(attempt: Attempt, other: Access, otherSize?: number): Finding {
  const { kind, allocation, offset, size } = attempt
  const ends = kind === 'free' && (allocation.kind === 'local' || allocation.kind === 'thread-local')
  const action = ends ? 'end of' : attempts[kind](countOf(size, 'byte'))
  const { noun, story } = earlier[other.kind]
  const otherBytes = otherSize === undefined ? '' : ` of ${countOf(otherSize, 'byte')}`
  const message = `${action} ${describe(allocation)} races with ${noun}${otherBytes} by another thread`
  const note: FindingNote = { message: story, stack: other.stack, thread: other.epoch.thread?.name }
  const help = [
    otherSize === undefined
      ? 'order the two with a lock, a join, or a `Release` store that an `Acquire` load reads'
      : 'atomic accesses that overlap must have the same size, unless one is ordered before the other',
  ]
  if (kind.startsWith('reference') || other.kind.startsWith('reference')) {
    help.push('making a reference counts as an access, even if it is never used; `&raw` does not')
  }
  return undefinedBehavior('data-race', message, {
    notes: [note],
    details: [`the access is at offset ${offset} of allocation ${allocation.id}`],
    help,
    watch: [allocation.id],
  })
}

function describe(allocation: Allocation): string {
  const global = allocation.extras?.global
  const isNamed = allocation.kind === 'static' && global?.kind === 'data' && global.name !== null
  return isNamed ? `the static \`${global.name}\`` : describeKind(allocation.kind)
}
