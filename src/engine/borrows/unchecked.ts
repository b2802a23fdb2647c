/** No aliasing model: each allocation has one tag, which may do anything to it. */

import type { AliasingModel } from '../memory/aliasing-model.ts'
import { Provenance } from '../memory/pointer.ts'

function ignore(): void {}

export const unchecked: AliasingModel = {
  lendsTags: false,
  releaseIsAccess: false,
  root(allocation) {
    const root = new Provenance(allocation)
    root.low = allocation.base
    root.high = allocation.base + allocation.size
    root.readVersion = allocation.version
    if (allocation.mutable) root.writeVersion = allocation.version
    return root
  },
  retagger: () => null,
  describe: () => 'no aliasing model is on\n',
  begin: ignore,
  read: ignore,
  write: ignore,
  free: ignore,
  release: ignore,
  expose: ignore,
  name: ignore,
}
