import { join } from 'node:path'
import type { Bundle } from '../bundle/bundle.ts'
import { digest, digestOf } from '../cargo/files.ts'
import { codeFolder } from '../cargo/folders.ts'
import { Engine, type Host, idsAsKeys, type Outcome } from '../engine/index.ts'
import { decodeBundle, readBundleBytes } from './bundle-file.ts'
import { CodeFile } from './code-file.ts'
import { readKeyFile } from './key-file.ts'
import type { Job } from './protocol.ts'

/** A bundle's engine, with the files that keep its optimised code. */
export class WarmEngine {
  readonly bundle: Bundle
  readonly digest: string
  readonly #engine: Engine
  readonly #files: CodeFile[] = []

  /** `build` names the code of the engine itself. Throws `BundleError`. */
  constructor(path: string, build: string) {
    const bytes = readBundleBytes(path)
    this.bundle = decodeBundle(bytes, path)
    this.digest = digest(bytes)
    const folder = codeFolder()
    if (folder === null) {
      this.#engine = new Engine(this.bundle)
      return
    }
    // Only a bundle that was built here has keys. So one from elsewhere cannot put code in the way of others.
    const keys = this.bundle.hasSoundKeys ? readKeyFile(join(folder, `${this.digest}.keys`)) : null
    const served = keys === null ? this.digest : this.bundle.manifest.target
    const forMode = (mode: string): CodeFile => {
      const file = new CodeFile(join(folder, digestOf(served, mode, build)))
      this.#files.push(file)
      return file
    }
    this.#engine = new Engine(this.bundle, { keys: keys ?? idsAsKeys, forMode })
  }

  run({ entry, options }: Pick<Job, 'entry' | 'options'>, host: Host): Outcome {
    try {
      return this.#engine.run(entry, options, host)
    } finally {
      for (const file of this.#files) file.save()
    }
  }
}
