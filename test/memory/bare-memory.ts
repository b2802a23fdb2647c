import { unchecked } from '../../src/engine/borrows/unchecked.ts'
import { SeededChoices } from '../../src/engine/choices.ts'
import type { AliasingModel } from '../../src/engine/memory/aliasing-model.ts'
import { Memory } from '../../src/engine/memory/memory.ts'
import { defaultRunOptions, type RunOptions } from '../../src/engine/options.ts'

/** Memory with no program around it. */
export function bareMemory(
  model: AliasingModel = unchecked,
  changes: Partial<RunOptions> = {},
  memoryLimitMb?: number,
): Memory {
  const options = { ...defaultRunOptions, ...changes }
  const captureStack = () => []
  const target = { littleEndian: true, pointerSize: 8 } as const
  const memory = new Memory({
    choices: new SeededChoices(0),
    target,
    options,
    model,
    memoryLimitMb,
    watched: null,
    captureStack,
  })
  model.begin({
    options,
    locate: (address, provenance, size) => memory.locate(address, provenance, size, 'reference'),
    findExposed: (address) => memory.addresses.findExposed(address),
    onRetag: null,
    focus: null,
    captureStack,
    note() {},
  })
  return memory
}
