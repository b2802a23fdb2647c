/** Tells a build that failed for want of a newer Rust from one that failed on a mistake. */
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { BuildError } from './errors.ts'
import { findUpwards, rustVersion } from './folders.ts'

/** What cargo and rustc say of a manifest, a lock file or an edition from a later release. */
const refusalsOfNewerInput = [
  /requires rustc \d/,
  /feature `edition\d+` is required/,
  /this version of Cargo is older than/,
  /this version of Cargo does not understand this lock file/,
  /argument for `--edition` must be one of.*\(instead was `20[2-9]\d`\)/,
]

/** rustc's error for a feature that is not stable, which is how it sees most of what later releases add. */
const unstableFeature = 'error[E0658]'

export interface FailedBuild {
  /** Such as "could not build Cargo.toml". */
  message: string
  /** What cargo or rustc printed, without colour. */
  output: string
  /** Where rustup would begin its search for a toolchain file. */
  folder: string
  sourceFiles: readonly string[]
}

export function buildFailure({ message, output, folder, sourceFiles }: FailedBuild): BuildError {
  if (refusalsOfNewerInput.some((refusal) => refusal.test(output))) {
    const explanation =
      `this project needs a newer Rust than ${rustVersion}, the one release that this tsmiri works with. ` +
      'Use a newer tsmiri, or older versions of the packages that cargo names.'
    return new BuildError('rust-too-new', explanation, output, sourceFiles)
  }
  const doubt = reasonToSuspectTheRelease(output, folder)
  const note = doubt ? `\nnote: tsmiri builds with Rust ${rustVersion}, and ${doubt}` : ''
  return new BuildError('compile-failed', message + note, output, sourceFiles)
}

function reasonToSuspectTheRelease(output: string, folder: string): string | undefined {
  const pin = newerPin(folder)
  if (pin) return `${pin.file} asks for ${pin.channel}: the code may need that newer Rust`
  if (output.includes(unstableFeature)) {
    return 'the code uses a feature that is not stable there: it may need a newer Rust'
  }
  return undefined
}

function newerPin(start: string): { file: string; channel: string } | undefined {
  for (const name of ['rust-toolchain', 'rust-toolchain.toml']) {
    const folder = findUpwards(start, name)
    if (folder === undefined) continue
    const file = join(folder, name)
    const text = readFileSync(file, 'utf8')
    // The older form of the file is the channel alone.
    const channel = /^\s*channel\s*=\s*["']([\w.-]+)/m.exec(text)?.[1] ?? text.trim()
    return minorVersion(channel) > minorVersion(rustVersion) ? { file, channel } : undefined
  }
  return undefined
}

/** NaN for a channel such as `stable`, whose release is not known. */
const minorVersion = (channel: string): number => Number(/^1\.(\d+)[\w.-]*$/.exec(channel)?.[1])
