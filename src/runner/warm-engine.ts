import { join } from 'node:path'
import type { Bundle } from '../bundle/bundle.ts'
import type { Container } from '../bundle/container.ts'
import { BundleGroup, type Member } from '../bundle/group.ts'
import { digest, digestOf } from '../cargo/files.ts'
import { basesFolder, codeFolder } from '../cargo/folders.ts'
import { Engine, type Host, idsAsKeys, type Keys, type Outcome } from '../engine/index.ts'
import { openContainer, readBundleBytes } from './bundle-file.ts'
import { CodeFile } from './code-file.ts'
import { readKeyFile } from './key-file.ts'
import { MemberKeys } from './member-keys.ts'
import type { Job } from './protocol.ts'

/** An engine keeps what it has lowered for all its bundles. That takes some hundred times their own records' size. */
const mostOwnBytes = 1_500_000

/** A bundle's file, checked but not yet read. */
export interface OpenedBundle {
  readonly container: Container
  readonly digest: string
  /** Only a bundle that was built here has keys. So one from elsewhere cannot put code in the way of others. */
  readonly keys: Keys | null
}

/** Throws `BundleError`. */
export function openBundle(path: string): OpenedBundle {
  const bytes = readBundleBytes(path)
  const container = openContainer(bytes, path)
  const name = digest(bytes)
  const folder = codeFolder()
  const keysIn = (place: string) => readKeyFile(join(place, `${name}.keys`))
  const keys = folder !== null && container.hasSoundKeys ? (keysIn(folder) ?? keysIn(basesFolder())) : null
  return { container, digest: name, keys }
}

/** One of an engine's bundles. */
export interface WarmBundle extends Omit<OpenedBundle, 'container'> {
  readonly engine: WarmEngine
  readonly member: Member
}

/** The engine of some bundles with one base, with the files that keep its optimised code. */
export class WarmEngine {
  readonly first: WarmBundle
  readonly #group: BundleGroup
  readonly #engine: Engine
  readonly #keys = new MemberKeys()
  readonly #files: CodeFile[] = []
  readonly #keepsCode: boolean
  #ownBytes: number

  /** `build` names the code of the engine itself. Throws `BundleError`. */
  constructor({ container, ...facts }: OpenedBundle, build: string) {
    this.#group = new BundleGroup(container)
    this.first = { ...facts, engine: this, member: this.#group.first }
    this.#ownBytes = this.#group.ownBytesOf(container)
    const folder = codeFolder()
    const served = facts.keys === null ? facts.digest : this.#group.manifest.target
    const forMode = (mode: string): CodeFile => {
      const file = new CodeFile(join(folder as string, digestOf(served, mode, build)))
      this.#files.push(file)
      return file
    }
    this.#keepsCode = folder !== null
    this.#engine = new Engine(this.#group, this.#keepsCode ? { keys: this.#keys, forMode } : undefined)
  }

  /** Null if the bundle needs an engine of its own. */
  add({ container, ...facts }: OpenedBundle): WarmBundle | null {
    const sharesStore = !this.#keepsCode || (facts.keys !== null && this.first.keys !== null)
    const member = sharesStore && this.#ownBytes < mostOwnBytes ? this.#group.add(container) : null
    if (member === null) return null
    this.#ownBytes += this.#group.ownBytesOf(container)
    return { ...facts, engine: this, member }
  }

  /** Makes a bundle the one that runs, and gives it as the run will see it. */
  select({ member, keys }: WarmBundle): Bundle {
    this.#group.select(member)
    this.#keys.select(keys ?? idsAsKeys, member.numbering)
    return this.#group
  }

  run({ entry, options }: Pick<Job, 'entry' | 'options'>, host: Host): Outcome {
    try {
      return this.#engine.run(entry, options, host)
    } finally {
      for (const file of this.#files) file.save()
    }
  }

  /** Starts and ends a program that does nothing, so that the first real one finds that code ready. */
  idle(options: Job['options']): Outcome | null {
    const member = this.#group.idleMember()
    if (member === null) return null
    const test = this.select({ ...this.first, member }).manifest.tests?.[0]
    const entry = test ? ({ kind: 'test', name: test.name } as const) : ({ kind: 'main' } as const)
    return this.run({ entry, options: { ...options, isolation: true } }, { environment: {}, write() {} })
  }
}
