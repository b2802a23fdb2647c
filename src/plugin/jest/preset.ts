import { defaultInclude } from '../discovery.ts'
import { defaultTimeoutMs, portable, resolveOptions, type TsmiriOptions } from '../options.ts'
import { distFile, distPattern } from '../package-files.ts'
import { includedPatterns } from './included.ts'

export interface JestPreset {
  testMatch: string[]
  moduleFileExtensions: string[]
  transform: Record<string, string>
  transformIgnorePatterns: string[]
  dependencyExtractor: string
  filter: string
  setupFilesAfterEnv: string[]
  testTimeout: number
  globals: { tsmiri: TsmiriOptions }
}

/** Jest replaces these defaults of its own with a preset's lists, so the preset repeats them. */
const jestDefaults = {
  testMatch: ['**/__tests__/**/*.?([mc])[jt]s?(x)', '**/?(*.)+(spec|test).?([mc])[jt]s?(x)'],
  moduleFileExtensions: ['js', 'mjs', 'cjs', 'jsx', 'ts', 'mts', 'cts', 'tsx', 'json', 'node'],
  transform: { '\\.[jt]sx?$': 'babel-jest' },
  transformIgnorePatterns: ['/node_modules/', '\\.pnp\\.[^\\/]+$'],
}

function testMatchOf(pattern: string): string[] {
  const rooted = pattern.startsWith('**') ? pattern : `<rootDir>/${pattern}`
  return /\.(toml|mirb|rs)$/.test(pattern) ? [rooted] : [`${rooted}/Cargo.toml`, `${rooted}/*.mirb`]
}

/** A Jest config in which each crate and each bundle is a test file. */
export function tsmiri(options: TsmiriOptions = {}): JestPreset {
  const { include = defaultInclude, exclude = [] } = resolveOptions(options)
  for (const pattern of options.include ?? []) includedPatterns().add(pattern)
  const excluded = exclude.flatMap(testMatchOf).map((pattern) => `!${pattern}`)
  return {
    testMatch: [...include.flatMap(testMatchOf), ...excluded, ...jestDefaults.testMatch],
    moduleFileExtensions: [...jestDefaults.moduleFileExtensions, 'rs', 'toml', 'mirb'],
    transform: { '(Cargo\\.toml|\\.mirb|\\.rs)$': distFile('jest-hooks.cjs'), ...jestDefaults.transform },
    transformIgnorePatterns: [...jestDefaults.transformIgnorePatterns, distPattern().source],
    dependencyExtractor: distFile('jest-hooks.cjs'),
    filter: distFile('jest-filter.cjs'),
    setupFilesAfterEnv: [distFile('jest-setup.cjs')],
    testTimeout: defaultTimeoutMs,
    globals: { tsmiri: portable(options) },
  }
}
