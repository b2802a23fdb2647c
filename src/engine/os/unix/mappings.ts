/** `mmap` and its kin. A mapping is one allocation, and a call may not reach past the one that it is given. */
import type { ByteSize, Int } from '../../../bundle/ids.ts'
import { countOf, undefinedBehavior, unsupported } from '../../finding.ts'
import { describeKind } from '../../memory/allocation.ts'
import { copyStored } from '../../memory/blob.ts'
import { cleared } from '../../memory/deferred-clearing.ts'
import { historyOf } from '../../memory/faults.ts'
import { offsetBy, type Pointer, type Provenance } from '../../memory/pointer.ts'
import { canonical, wrap } from '../../numeric/int.ts'
import type { Machine } from '../../runtime/machine.ts'
import { type Shim, type ShimTable, shim } from '../../runtime/shim.ts'
import { checkBuffer, constant, flagsOf, nameOf } from '../abi.ts'
import { checkObjectSize } from '../c/heap.ts'
import { descriptors } from '../descriptors/table.ts'
import { recovering, setErrorNumber } from '../errno.ts'
import { filePosition, OpenFile } from '../files/open-file.ts'
import { type FilePart, FileView } from '../mappings/file-view.ts'
import { type Pages, type Protection, pagesOf } from '../mappings/pages.ts'
import { pageSize } from '../process.ts'
import { type PosixError, SystemError } from '../system-error.ts'

function wholePages(machine: Machine, length: Int, ifTooLong: PosixError): Int {
  const page = BigInt(pageSize(machine))
  const rounded = ((BigInt(length) + page - 1n) / page) * page
  if (rounded >> BigInt(machine.target.pointerSize * 8)) throw new SystemError(ifTooLong)
  return canonical(rounded)
}

function checkPageStart(machine: Machine, place: Int): void {
  if (BigInt(place) % BigInt(pageSize(machine)) !== 0n) throw new SystemError('EINVAL')
}

function checkNotEmpty(length: Int): void {
  if (length === 0) throw new SystemError('EINVAL')
}

function protectionOf(machine: Machine, call: string, word: number): Protection {
  const flags = flagsOf(machine, call, word, ['PROT_READ', 'PROT_WRITE', 'PROT_EXEC'])
  if (flags.has('PROT_EXEC')) throw unsupported(`\`${call}\` with \`PROT_EXEC\` is not emulated`)
  return flags.has('PROT_WRITE') ? 'write' : flags.has('PROT_READ') ? 'read' : 'none'
}

/** The pages of a range, all of which must be there. Null for an empty one. */
function mappedRange(machine: Machine, call: string, start: Pointer, length: Int) {
  checkPageStart(machine, start.address)
  const rounded = wholePages(machine, length, 'ENOMEM')
  if (rounded === 0) return null
  const allocation = machine.memory.locate(start.address, start.provenance, 0, 'read')
  const [address, size] = [Number(start.address), Number(rounded)]
  if (address + size > allocation.base + allocation.size) {
    const range = `${countOf(rounded, 'byte')} at offset ${address - allocation.base}`
    const target = `${describeKind(allocation.kind)} of ${countOf(allocation.size, 'byte')}`
    throw undefinedBehavior('out-of-bounds', `\`${call}\` of ${range} is outside ${target}`, {
      ...historyOf(allocation),
      help: ['a length is rounded up to whole pages, and what lies beyond may belong to anything'],
    })
  }
  const pages = pagesOf(machine, allocation)
  if (pages.accessesWithin(address, size).has('unmapped')) throw new SystemError('ENOMEM')
  return { pages, address, size }
}

/** The mapping that a range is to be taken from. */
function mappingAround(machine: Machine, start: Pointer, size: Int): Pages {
  const { memory } = machine
  const found = memory.allocationOf(start.address, start.provenance)
  // The rules of a free say what is wrong with anything else.
  const allocation = found?.live && found.kind === 'mapping' ? found : memory.checkFree(start, 'mapping')
  const offset = Number(start.address) - allocation.base
  if (offset >= 0 && offset + Number(size) <= allocation.size) return pagesOf(machine, allocation)
  const range = `${countOf(size, 'byte')} at offset ${offset}`
  const message = `unmapping ${range} reaches outside a memory mapping of ${countOf(allocation.size, 'byte')}`
  throw undefinedBehavior('invalid-free', message, historyOf(allocation))
}

function checkMayWrite({ file, isShared }: FilePart): void {
  if (!isShared) return
  if (file.access !== 'O_RDWR') throw new SystemError('EACCES')
  if (file.append) throw unsupported('writing through a mapping of a file in append mode is not emulated')
}

function filePart(machine: Machine, fd: number, offset: Int, isShared: boolean): FilePart {
  const file = descriptors(machine).getAs(fd, OpenFile, 'ENODEV')
  if (file.access === 'O_WRONLY') throw new SystemError('EACCES')
  const { kind } = file.status()
  if (kind === 'character' || kind === 'block') throw unsupported('`mmap` of a device is not emulated')
  if (kind !== 'file') throw new SystemError('ENODEV')
  return { file, start: filePosition(offset), isShared }
}

function map(machine: Machine, size: Int, access: Protection, isShared: boolean, part: FilePart | null) {
  checkObjectSize(size)
  const start = machine.memory.allocateHeap(size, pageSize(machine), 'mapping', true)
  const { allocation } = start.provenance as Provenance
  // Its first tag is needed to end it, and would be lost if it rested.
  allocation.resting = null
  const pages = pagesOf(machine, allocation)
  pages.isShared = isShared
  pages.view = part && new FileView(machine, allocation, part)
  pages.begin(access)
  return { start, pages }
}

/** `MAP_FIXED`, as allocators use it to commit or give back pages that they have reserved. */
function mapOver(machine: Machine, start: Pointer, size: Int, access: Protection, isPlain: boolean): Pointer {
  checkPageStart(machine, start.address)
  const old = machine.memory.allocationOf(start.address, start.provenance)
  const pages = old?.live && old.kind === 'mapping' ? mappingAround(machine, start, size) : null
  if (!isPlain || !pages || pages.isShared || pages.view) {
    throw unsupported('`MAP_FIXED` is emulated only for private, anonymous pages in a mapping of that kind')
  }
  pages.discard(start, Number(size))
  pages.change(Number(start.address), Number(size), access)
  return start
}

function returningMapFailed(mapper: Shim): Shim {
  return recovering(mapper, (machine, error) => {
    setErrorNumber(machine, constant(machine, error.code))
    return { address: wrap(-1, machine.target.pointerSize * 8, false), provenance: null }
  })
}

const mapFlags = [
  'MAP_PRIVATE',
  'MAP_SHARED',
  'MAP_ANONYMOUS',
  'MAP_FIXED',
  'MAP_NORESERVE',
  'MAP_POPULATE',
  'MAP_STACK',
  'MAP_LOCKED',
] as const

const mmap = returningMapFailed(
  shim(
    ['ptr', 'usize', 'i32', 'i32', 'i32', 'int'],
    'ptr',
    (machine, hint, length, rights, word, fd, offset) => {
      const flags = flagsOf(machine, 'mmap', word, mapFlags)
      const isShared = flags.has('MAP_SHARED')
      if (flags.has('MAP_PRIVATE') === isShared) throw new SystemError('EINVAL')
      checkNotEmpty(length)
      checkPageStart(machine, offset)
      const size = wholePages(machine, length, 'ENOMEM')
      const access = protectionOf(machine, 'mmap', rights)
      const part = flags.has('MAP_ANONYMOUS') ? null : filePart(machine, fd, offset, isShared)
      if (part && access === 'write') checkMayWrite(part)
      if (flags.has('MAP_FIXED')) return mapOver(machine, hint, size, access, !isShared && !part)
      return map(machine, size, access, isShared, part).start
    },
  ),
)

function mprotect(machine: Machine, start: Pointer, length: Int, rights: number): number {
  const range = mappedRange(machine, 'mprotect', start, length)
  const access = protectionOf(machine, 'mprotect', rights)
  if (!range) return 0
  const { pages, address, size } = range
  const { kind } = pages.allocation
  if (pages.view && access === 'write') checkMayWrite(pages.view.part)
  if (kind === 'mapping' || kind.endsWith('-heap')) pages.change(address, size, access)
  // What Rust holds to be read-only stays so, whatever its pages allow.
  else if (access !== 'write') throw unsupported(`\`mprotect\` of ${describeKind(kind)} is not emulated`)
  return 0
}

/** `MADV_FREE` lets the system drop the pages, and it need not. */
const hints = [
  'MADV_NORMAL',
  'MADV_RANDOM',
  'MADV_SEQUENTIAL',
  'MADV_WILLNEED',
  'MADV_DONTNEED',
  'MADV_FREE',
  'MADV_HUGEPAGE',
  'MADV_NOHUGEPAGE',
] as const

function madvise(machine: Machine, start: Pointer, length: Int, advice: number): number {
  const range = mappedRange(machine, 'madvise', start, length)
  const hint = nameOf(machine, advice, hints)
  if (!hint) throw unsupported(`\`madvise\` with the advice ${advice} is not emulated`)
  if (!range) return 0
  const { pages, size } = range
  if (machine.target.os !== 'linux') return 0
  if (hint === 'MADV_FREE' && (pages.isShared || pages.view)) throw new SystemError('EINVAL')
  // On Linux alone this is more than a hint.
  if (hint === 'MADV_DONTNEED' && !pages.isShared) pages.discard(start, size)
  return 0
}

function msync(machine: Machine, start: Pointer, length: Int, word: number): number {
  const flags = flagsOf(machine, 'msync', word, ['MS_SYNC', 'MS_ASYNC', 'MS_INVALIDATE'])
  if (flags.has('MS_SYNC') && flags.has('MS_ASYNC')) throw new SystemError('EINVAL')
  const view = mappedRange(machine, 'msync', start, length)?.pages.view
  view?.settle()
  if (flags.has('MS_SYNC') && view?.part.isShared && view.part.file.access === 'O_RDWR') view.part.file.sync()
  return 0
}

/** Nothing is ever swapped out, so only the range can be wrong. */
const lockPages = shim(['ptr', 'usize'], 'i32', (machine, start, length) => {
  checkBuffer(machine, start, length, 'read')
  return 0
})

export const mappingShims: ShimTable = {
  mmap,
  munmap: shim(['ptr', 'usize'], 'i32', (machine, start, length) => {
    checkPageStart(machine, start.address)
    checkNotEmpty(length)
    const size = wholePages(machine, length, 'EINVAL')
    mappingAround(machine, start, size).unmap(start, Number(size))
    return 0
  }),
  mprotect: shim(['ptr', 'usize', 'i32'], 'i32', mprotect),
  madvise: shim(['ptr', 'usize', 'i32'], 'i32', madvise),
  msync: shim(['ptr', 'usize', 'i32'], 'i32', msync),
  mlock: lockPages,
  munlock: lockPages,
}

function move(machine: Machine, old: Pages, from: Pointer, oldSize: ByteSize, size: Int): Pointer {
  const address = Number(from.address)
  const [access, ...others] = old.accessesWithin(address, oldSize)
  if (access === 'unmapped' || others.length > 0) throw new SystemError('EFAULT')
  checkObjectSize(size)
  const { allocation, view, isShared } = old
  if (!view && !isShared && access === 'write' && oldSize === allocation.size) {
    return machine.memory.reallocate(from, 'mapping', size, allocation.align, undefined, true)
  }
  if (!view && isShared && size > oldSize) {
    throw unsupported('`mremap` that grows a shared, anonymous mapping is not emulated')
  }
  const part = view && { ...view.part, start: view.positionOf(address) }
  const { start, pages } = map(machine, size, access, isShared, part)
  const kept = Math.min(oldSize, Number(size))
  if (view) pages.view?.inherit(view, kept)
  else
    copyStored(
      cleared(pages.allocation, pages.allocation.base, kept),
      cleared(allocation, address, kept),
      kept,
    )
  old.unmap(from, oldSize)
  return start
}

function mremap(machine: Machine, start: Pointer, oldLength: Int, length: Int, word: number): Pointer {
  checkPageStart(machine, start.address)
  checkNotEmpty(length)
  checkNotEmpty(oldLength)
  const [oldSize, size] = [wholePages(machine, oldLength, 'EINVAL'), wholePages(machine, length, 'EINVAL')]
  const mayMove = flagsOf(machine, 'mremap', word, ['MREMAP_MAYMOVE']).size > 0
  if (!mayMove && start.provenance === null) throw new SystemError('EINVAL')
  const pages = mappingAround(machine, start, oldSize)
  // Given leave to move, it always does, so that a pointer to the old place is caught.
  if (mayMove) return move(machine, pages, start, Number(oldSize), size)
  if (pages.accessesWithin(Number(start.address), 1).has('unmapped')) throw new SystemError('EFAULT')
  // Nothing promises that the addresses after a mapping are free.
  if (size > oldSize) throw new SystemError('ENOMEM')
  if (size < oldSize) pages.unmap(offsetBy(start, Number(size)), Number(oldSize) - Number(size))
  return start
}

export const linuxMappingShims: ShimTable = {
  mmap64: mmap,
  mremap: returningMapFailed(shim(['ptr', 'usize', 'usize', 'i32', '...'], 'ptr', mremap)),
}
