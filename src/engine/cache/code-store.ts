/** Keeps generated code between processes, for one bundle, one translation mode and one build of the engine. */
export interface CodeStore {
  find(key: string): { source: string; notes: string } | undefined

  add(key: string, source: string, notes: string): void
}

/** `mode` is a text that differs between translation modes. */
export type CodeStores = (mode: string) => CodeStore
