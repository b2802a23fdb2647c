/** The findings for an access on which a real process would get `SIGSEGV` or `SIGBUS`. */
import type { ByteSize } from '../../../bundle/ids.ts'
import { countOf, type Finding, type Stack, undefinedBehavior } from '../../finding.ts'
import { type Allocation, describeKind } from '../../memory/allocation.ts'
import { historyOf } from '../../memory/faults.ts'

export interface Access {
  readonly use: 'read' | 'write'
  readonly allocation: Allocation
  readonly address: number
  readonly size: ByteSize
}

const faults = {
  read: {
    kind: 'read-only',
    page: 'a page that is read-only',
    help: 'to write to a page, give it `PROT_WRITE`, in `mmap` or with `mprotect`',
  },
  none: {
    kind: 'out-of-bounds',
    page: 'a page that has `PROT_NONE`',
    help: 'such a page is a guard, or is only reserved; `mprotect` makes it usable',
  },
  unmapped: {
    kind: 'use-after-free',
    page: 'a page that was already unmapped',
    help: 'pages are unmapped whole, so a length is rounded up to the size of a page',
  },
  'past-file': {
    kind: 'out-of-bounds',
    page: 'a page that lies past the end of the file',
    help: 'a mapping does not make its file longer; call `set_len` first',
  },
} as const

/** `since` is where the page came to be so, if that is known. */
export function pageFault(access: Access, reason: keyof typeof faults, since: Stack | null = null): Finding {
  const { use, allocation, address, size } = access
  const { kind, page, help } = faults[reason]
  const place = `at offset ${address - allocation.base} of ${describeKind(allocation.kind)}`
  const { notes = [], ...history } = historyOf(allocation)
  const change =
    reason === 'unmapped' ? 'the page was unmapped here' : 'the page was given its protection here'
  return undefinedBehavior(kind, `${use} of ${countOf(size, 'byte')} ${place} reaches ${page}`, {
    ...history,
    notes: since ? [...notes, { message: change, stack: since }] : notes,
    help: [help],
  })
}
