import type { Keys } from './keys.ts'

/** Keeps generated code between processes, for one mode and one build of the engine. */
export interface CodeStore {
  find(name: string): { source: string; notes: string } | undefined
  add(name: string, source: string, notes: string): void
}

export interface CodeStores {
  readonly keys: Keys
  /** `mode` is a text that differs between modes. */
  forMode(mode: string): CodeStore
}
