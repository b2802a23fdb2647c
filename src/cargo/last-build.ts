/**
 * Remembers which bundles a project's last build gave, so that a worker can warm up before cargo has said anything.
 * It is only a hint: no run is decided by it.
 */
import { join } from 'node:path'
import { digestOf, readRecord, writeAtomically } from './files.ts'
import { codeFolder } from './folders.ts'
import type { CrateOptions } from './types.ts'

export class LastBuild {
  readonly #path: string | null

  constructor(manifestPath: string, { mode, target, cargoArgs }: CrateOptions) {
    const folder = codeFolder()
    this.#path = folder && join(folder, `${digestOf(manifestPath, mode, target, cargoArgs)}.build`)
  }

  read(): string[] | undefined {
    const paths = this.#path === null ? undefined : readRecord<unknown>(this.#path)
    return Array.isArray(paths) ? paths.map(String) : undefined
  }

  write(bundlePaths: readonly string[]): void {
    try {
      if (this.#path !== null) writeAtomically(this.#path, JSON.stringify(bundlePaths))
    } catch {
      // The next run warms up on set-up's sample.
    }
  }
}
