import { existsSync } from 'node:fs'
import { dirname, join, resolve } from 'node:path'
import { fileURLToPath } from 'node:url'
import envPaths from 'env-paths'
import { currentRelease } from '../bundle/releases.ts'

/** Holds toolchains, sysroots and the bundles of single files. Anything in it can be made again. */
export function cacheFolder(): string {
  return resolve(process.env.TSMIRI_CACHE_DIR || envPaths('tsmiri', { suffix: '' }).cache)
}

export const rustVersion = currentRelease.rust

/** Holds all that set-up makes. */
export const toolchainFolder = (...parts: string[]): string =>
  join(cacheFolder(), `rust-${rustVersion}`, ...parts)

/** Where compiled JavaScript is kept: tsmiri's own, and that of optimised functions. Null if that is off. */
export function codeFolder(): string | null {
  return process.env.TSMIRI_CODE_CACHE === '0' ? null : join(cacheFolder(), 'code')
}

/** The nearest folder, from `start` upwards, that has a file of this name. */
export function findUpwards(start: string, name: string): string | undefined {
  for (let folder = resolve(start); ; folder = dirname(folder)) {
    if (existsSync(join(folder, name))) return folder
    if (folder === dirname(folder)) return undefined
  }
}

/** The folder of this npm package, whether this code runs from `src` or from `dist`. */
export function packageFolder(): string {
  const here = dirname(fileURLToPath(import.meta.url))
  return findUpwards(here, 'package.json') ?? here
}

/** What set-up has exported of the standard library. */
export const basesFolder = (): string => toolchainFolder('bases')
