/** Jest hands its `filter` no config. It loads the config in the same process, but from another copy of this module. */
const key = Symbol.for('tsmiri.jest.include')

/** The patterns of the option `include`, of every project. */
export function includedPatterns(): Set<string> {
  const globals = globalThis as { [key]?: Set<string> }
  globals[key] ??= new Set()
  return globals[key]
}
