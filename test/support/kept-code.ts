import type { Bundle } from '../../src/bundle/index.ts'
import { type CodeStore, type CodeStores, Engine, type RunOptions } from '../../src/engine/index.ts'

/** Stores of kept code that need no files, and that tell what was asked of them. */
export class MemoryStores {
  /** The names that were looked for, and were there. */
  readonly found = new Set<string>()
  private readonly added: string[] = []
  private readonly kept = new Map<string, { source: string; notes: string }>()

  readonly forMode = (mode: string): CodeStore => ({
    find: (name) => {
      if (this.kept.has(mode + name)) this.found.add(name)
      return this.kept.get(mode + name)
    },
    add: (name, source, notes) => {
      this.added.push(name)
      this.kept.set(mode + name, { source, notes })
    },
  })

  /** The names that have been added since the last call. */
  takeAdded(): string[] {
    return this.added.splice(0)
  }
}

/** Runs tests on a new engine, as a new process would. Gives what each did, by its name. */
export function runTests(
  bundle: Bundle,
  names: readonly string[],
  options: Partial<RunOptions>,
  stores?: CodeStores,
) {
  const engine = new Engine(bundle, stores)
  const runs = names.map((name) => {
    let output = ''
    const write = (_: string, bytes: Uint8Array): void => {
      output += Buffer.from(bytes)
    }
    const outcome = engine.run({ kind: 'test', name }, options, { environment: {}, write })
    return [name, { outcome, output }] as const
  })
  return Object.fromEntries(runs)
}
