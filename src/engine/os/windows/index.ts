import type { Families } from '../families.ts'
import { completionPortShims } from './completion-ports.ts'
import { environmentShims } from './environment.ts'
import { fileShims } from './files.ts'
import { heapShims } from './heap.ts'
import { ioShims } from './io.ts'
import { metadataShims } from './metadata.ts'
import { pathShims } from './paths.ts'
import { processShims } from './process.ts'
import { afdShims } from './sockets/afd.ts'
import { winsockShims } from './sockets/index.ts'
import { timeShims } from './time.ts'

export const windowsFamilies: Families = {
  Memory: heapShims,
  Process: processShims,
  Environment: environmentShims,
  Time: timeShims,
  Files: { ...fileShims, ...pathShims, ...metadataShims },
  Descriptors: { ...ioShims, ...completionPortShims },
  Sockets: { ...winsockShims, ...afdShims },
}
