import type { Keys } from './keys.ts'

/** Keeps generated code between processes, for one translation mode and one build of the engine. */
export interface CodeStore {
  find(name: string): { source: string; notes: string } | undefined
  add(name: string, source: string, notes: string): void
}

export interface CodeStores {
  readonly keys: Keys
  /** `mode` is a text that differs between translation modes. */
  forMode(mode: string): CodeStore
}
