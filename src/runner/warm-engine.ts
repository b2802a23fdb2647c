import { join } from 'node:path'
import type { Bundle } from '../bundle/bundle.ts'
import { digest, digestOf } from '../cargo/files.ts'
import { Engine, type Host, type Outcome } from '../engine/index.ts'
import { codeFolder, runtimeName } from '../launch/code-folder.ts'
import { decodeBundle, readBundleBytes } from './bundle-file.ts'
import { CodeFile } from './code-file.ts'
import type { Job } from './protocol.ts'

/** A bundle's engine, with the files that keep its translated code. */
export class WarmEngine {
  readonly bundle: Bundle
  readonly #engine: Engine
  readonly #files: CodeFile[] = []

  /** `build` names the code of the engine itself. Throws `BundleError`. */
  constructor(path: string, build: string) {
    const bytes = readBundleBytes(path)
    this.bundle = decodeBundle(bytes, path)
    const folder = codeFolder()
    if (folder === null) {
      this.#engine = new Engine(this.bundle)
      return
    }
    const content = digest(bytes)
    this.#engine = new Engine(this.bundle, (mode) => {
      const file = new CodeFile(join(folder, digestOf(content, mode, build, runtimeName())))
      this.#files.push(file)
      return file
    })
  }

  run({ entry, options }: Job, host: Host): Outcome {
    for (const file of this.#files) file.refresh()
    const outcome = this.#engine.run(entry, options, host)
    for (const file of this.#files) file.save()
    return outcome
  }
}
