/**
 * Anonymous private mappings, which behave as an allocator's blocks. Rust has no way to free part of an
 * allocation, so unmapping part of one is an invalid free.
 */
import type { Int } from '../../../bundle/ids.ts'
import { unsupported } from '../../finding.ts'
import { fillBytes } from '../../memory/data.ts'
import type { Pointer } from '../../memory/pointer.ts'
import { canonical, wrap } from '../../numeric/int.ts'
import type { Machine } from '../../runtime/machine.ts'
import { type Shim, type ShimTable, shim } from '../../runtime/shim.ts'
import { checkBuffer, constant, flagsOf, nameOf, wordOf } from '../abi.ts'
import { checkObjectSize } from '../c/heap.ts'
import { recovering, setErrorNumber } from '../errno.ts'
import { pageSize } from '../process.ts'
import { SystemError } from '../system-error.ts'

function wholePages(machine: Machine, length: Int): Int {
  const page = BigInt(pageSize(machine))
  const rounded = ((BigInt(length) + page - 1n) / page) * page
  if (rounded === 0n || rounded >> BigInt(machine.target.pointerSize * 8)) throw new SystemError('EINVAL')
  return canonical(rounded)
}

function checkPageStart(machine: Machine, { address }: Pointer): void {
  if (BigInt(address) % BigInt(pageSize(machine)) !== 0n) throw new SystemError('EINVAL')
}

function returningMapFailed(mapper: Shim): Shim {
  return recovering(mapper, (machine, error) => {
    setErrorNumber(machine, constant(machine, error.code))
    return { address: wrap(-1, machine.target.pointerSize * 8, false), provenance: null }
  })
}

const mmap = returningMapFailed(
  shim(
    ['ptr', 'usize', 'i32', 'i32', 'i32', 'int'],
    'ptr',
    (machine, _hint, length, access, word, _fd, offset) => {
      const has = (flag: string) => (word & constant(machine, flag)) !== 0
      if (has('MAP_PRIVATE') === has('MAP_SHARED')) throw new SystemError('EINVAL')
      const size = wholePages(machine, length)
      if (!has('MAP_ANONYMOUS') || offset !== 0) throw unsupported('`mmap` of a file is not emulated')
      flagsOf(machine, 'mmap', word, [
        'MAP_PRIVATE',
        'MAP_ANONYMOUS',
        'MAP_NORESERVE',
        'MAP_POPULATE',
        'MAP_STACK',
      ])
      if (access !== wordOf(machine, ['PROT_READ', 'PROT_WRITE'])) {
        throw unsupported('`mmap` is emulated only with `PROT_READ | PROT_WRITE`')
      }
      checkObjectSize(machine, size)
      return machine.memory.allocateHeap(size, pageSize(machine), 'mapping', true)
    },
  ),
)

const hints = [
  'MADV_NORMAL',
  'MADV_RANDOM',
  'MADV_SEQUENTIAL',
  'MADV_WILLNEED',
  'MADV_DONTNEED',
  'MADV_HUGEPAGE',
  'MADV_NOHUGEPAGE',
] as const

export const mappingShims: ShimTable = {
  mmap,
  munmap: shim(['ptr', 'usize'], 'i32', (machine, start, length) => {
    checkPageStart(machine, start)
    machine.memory.free(start, 'mapping', { size: wholePages(machine, length), align: pageSize(machine) })
    return 0
  }),
  madvise: shim(['ptr', 'usize', 'i32'], 'i32', (machine, start, length, advice) => {
    checkPageStart(machine, start)
    const hint = nameOf(machine, advice, hints)
    if (!hint) throw unsupported(`\`madvise\` with the advice ${advice} is not emulated`)
    checkBuffer(machine, start, length, 'read')
    // On Linux alone this is more than a hint: the pages read as zero afterwards.
    if (hint === 'MADV_DONTNEED' && machine.target.os === 'linux' && length !== 0) {
      fillBytes(machine.memory, start, wholePages(machine, length), 0)
    }
    return 0
  }),
}

export const linuxMappingShims: ShimTable = {
  mmap64: mmap,
  mremap: returningMapFailed(
    shim(['ptr', 'usize', 'usize', 'i32', '...'], 'ptr', (machine, start, oldLength, length, word) => {
      checkPageStart(machine, start)
      const size = wholePages(machine, length)
      // A mapping always moves, which needs the caller's leave.
      if (flagsOf(machine, 'mremap', word, ['MREMAP_MAYMOVE']).size === 0) throw new SystemError('EINVAL')
      checkObjectSize(machine, size)
      const align = pageSize(machine)
      const old = { size: wholePages(machine, oldLength), align }
      return machine.memory.reallocate(start, 'mapping', size, align, old, true)
    }),
  ),
}
