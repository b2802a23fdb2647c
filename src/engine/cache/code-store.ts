/** What a generated source evaluates to: it takes the values of its scope, and gives the function. */
export type Factory = (...values: unknown[]) => unknown

/** Keeps generated code between processes, for one bundle, one translation mode and one build of the engine. */
export interface CodeStore {
  find(key: string): { factory: Factory; notes: string } | undefined
  /** Evaluates `source`, and keeps it with its `notes`. */
  add(key: string, source: string, notes: string): Factory
}

/** `mode` is a text that differs between translation modes. */
export type CodeStores = (mode: string) => CodeStore
