import { join } from 'node:path'
import { onTestFinished, vi } from 'vitest'
import { digestFile } from '../../../src/cargo/files.ts'
import { buildSource } from '../../../src/cargo/index.ts'
import { readBundleFile } from '../../../src/runner/index.ts'
import { readKeyFile } from '../../../src/runner/key-file.ts'
import { privateCache } from '../../support/command.ts'

/** Gives a function that builds a crate of tests. Its cache is the current test's own, so the keys are there. */
export function buildWithKeys() {
  const cache = privateCache()
  vi.stubEnv('TSMIRI_CACHE_DIR', cache)
  vi.stubEnv('TSMIRI_CODE_CACHE', undefined)
  onTestFinished(() => void vi.unstubAllEnvs())
  return async (source: string, rustcFlags: string[] = []) => {
    const { bundlePath } = await buildSource(`#![allow(warnings)]\n${source}`, { test: true, rustcFlags })
    const keys = readKeyFile(join(cache, 'code', `${digestFile(bundlePath)}.keys`))
    if (keys === null) throw new Error('the exporter wrote no keys')
    return { bundle: readBundleFile(bundlePath), keys }
  }
}

export type Built = Awaited<ReturnType<ReturnType<typeof buildWithKeys>>>
