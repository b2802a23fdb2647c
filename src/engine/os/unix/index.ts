import { unixHeapShims } from '../c/heap.ts'
import { unixStringShims } from '../c/strings.ts'
import { childShims } from '../children/spawn.ts'
import { exactly, type Families } from '../families.ts'
import { descriptorShims } from './descriptors.ts'
import { directoryShims } from './directories.ts'
import { environmentShims } from './environment.ts'
import { fileShims } from './files.ts'
import { mappingShims } from './mappings.ts'
import { pathShims } from './paths.ts'
import { pollShims } from './poll.ts'
import { processShims } from './process.ts'
import { socketOptionShims } from './socket-options.ts'
import { socketShims } from './sockets.ts'
import { statusShims } from './status.ts'
import { timeShims } from './time.ts'

export const unixFamilies: Families = {
  Memory: { ...unixHeapShims, ...mappingShims },
  Strings: unixStringShims,
  Process: { ...processShims, ...childShims },
  Environment: exactly(environmentShims),
  Time: timeShims,
  Files: exactly({ ...fileShims, ...pathShims, ...statusShims, ...directoryShims }),
  Descriptors: exactly({ ...descriptorShims, ...pollShims }),
  Sockets: exactly({ ...socketShims, ...socketOptionShims }),
}
