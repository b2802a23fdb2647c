import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import {
  checkSettings,
  defaultSettings,
  engineOptions,
  environmentFlags,
  formatFlags,
  parseFlags,
} from '../../src/runner/flags.ts'
import { type Flag, flagGroups, flags, flagUsage } from '../../src/runner/flags-table.ts'
import { expectGenerated, markdownTable } from '../support/generated-docs.ts'

const settingsOf = (text: string) => parseFlags(text.split(' ')).settings

describe('parseFlags', () => {
  test.each([
    ['-Zmiri-tree-borrows', { aliasing: 'tree' }],
    ['-Z miri-tree-borrows', { aliasing: 'tree' }],
    ['-Zmiri-tree-borrows -Zmiri-disable-stacked-borrows', { aliasing: 'none' }],
    ['-Zmiri-disable-data-race-detector', { dataRaceDetector: false, weakMemory: false }],
    ['-Zmiri-seed=42', { seed: 42 }],
    ['-Zmiri-seed=18446744073709551615', { seed: Number.MAX_SAFE_INTEGER }],
    ['-Zmiri-many-seeds', { seeds: { from: 0, to: 64 } }],
    ['-Zmiri-many-seeds=..8', { seeds: { from: 0, to: 8 } }],
    ['-Zmiri-many-seeds=3..5', { seeds: { from: 3, to: 5 } }],
    ['-Zmiri-preemption-rate=0', { preemptionRate: 0 }],
    ['-Zmiri-force-page-size=16', { pageSize: 16384 }],
    ['-Zmiri-backtrace=0', { backtrace: 'off' }],
    ['-Zmiri-report-progress', { reportProgress: 1_000_000 }],
    ['-Zmiri-track-alloc-id=3,4 -Zmiri-track-alloc-id=9', { trackAllocations: [3, 4, 9] }],
    ['-Zmiri-env-set=A=b=c -Zmiri-env-set=D=', { envSet: { A: 'b=c', D: '' } }],
    ['-Zmiri-provenance-gc=100', {}],
  ])('%s', (text, settings) => expect(settingsOf(text)).toEqual(settings))

  test('leaves all other words to rustc, in order', () => {
    const words = ['-C', 'panic=abort', '-Zmiri-ignore-leaks', '-Zmir-opt-level=3', '-Z', 'inline-mir']
    expect(parseFlags(words).rustcFlags).toEqual(words.toSpliced(2, 1))
  })

  test('notes the flags that are now the default', () => {
    expect(parseFlags(['-Zmiri-tag-raw-pointers']).notes).toEqual([
      expect.stringContaining('now the default'),
    ])
  })

  test.each([
    ['-Zmiri-tree-borows', 'unknown-flag', 'the nearest is `-Zmiri-tree-borrows`'],
    ['-Zmiri-step-limit=5', 'unknown-flag', 'the nearest is `-Ztsmiri-step-limit`'],
    ['-Zmiri-isolation-error=wran', 'bad-value', 'the nearest is `warn`'],
    ['-Zmiri-seed', 'bad-value', 'as in `-Zmiri-seed=N`'],
    ['-Zmiri-seed=-1', 'bad-value', 'whole number'],
    ['-Zmiri-seed=18446744073709551616', 'bad-value', 'whole number'],
    ['-Zmiri-preemption-rate=1.5', 'bad-value', 'from 0 to 1'],
    ['-Zmiri-preemption-rate=', 'bad-value', 'from 0 to 1'],
    ['-Zmiri-force-page-size=3', 'bad-value', 'power of two'],
    ['-Zmiri-many-seeds=5..5', 'bad-value', 'not empty'],
    ['-Zmiri-track-pointer-tag=0', 'bad-value', '1 or more'],
    ['-Zmiri-env-set=A', 'bad-value', 'NAME=value'],
    ['-Zmiri-ignore-leaks=no', 'bad-value', 'takes no value'],
    ['-Zmiri-native-lib=a.so', 'refused-flag', 'native code'],
    ['-Zmiri-genmc-verbose', 'refused-flag', 'many-seeds'],
    ['-Zmiri-seed=1 -Zmiri-many-seeds', 'conflicting-flags', 'not both'],
  ])('refuses %s', (text, code, message) => {
    expect(() => settingsOf(text)).toThrow(
      expect.objectContaining({ code, message: expect.stringContaining(message) }),
    )
  })
})

test('MIRI_LOG and MIRI_BACKTRACE turn tracing on', () => {
  expect(environmentFlags({ MIRIFLAGS: ' -O \n -g', MIRI_BACKTRACE: '0' })).toEqual(['-O', '-g'])
  expect(parseFlags(environmentFlags({ MIRI_LOG: 'info' })).settings).toEqual({ trace: true })
  expect(parseFlags(environmentFlags({ MIRI_BACKTRACE: '1' })).settings).toEqual({ trace: true })
})

describe('checkSettings', () => {
  test('accepts the defaults', () => expect(checkSettings(defaultSettings)).toEqual(defaultSettings))

  test("leaves the caller's own options out", () => {
    expect(checkSettings({ include: [], seed: 3, numCpus: undefined }, ['include'])).toEqual({ seed: 3 })
  })

  test.each([
    [{ ignoreLeak: true }, 'the nearest is `ignoreLeaks`'],
    [{ aliasing: 'tre' }, 'the nearest is `tree`'],
    [{ seed: '3' }, 'whole number'],
    [{ seed: null }, 'whole number'],
    [{ constructor: 1 }, 'unknown option'],
  ])('refuses %j', (options, message) => expect(() => checkSettings(options)).toThrow(message))
})

test('the flags that a report prints give the same run', () => {
  const samples: Record<string, string> = {
    N: '4',
    'N,M': '2,3',
    'A,B': 'a,b',
    RATE: '0.25',
    STEPS: '1000',
    KIB: '8',
    STYLE: 'full',
    ACTION: 'hide',
    START: 'workspace',
    FOLDER: 'a folder',
    'NAME=VALUE': 'A=b c',
    NAME: 'pct',
  }
  const words = flags
    .filter((flag) => !flag.status && flag.value?.setting !== 'seeds')
    .map(({ name, value }) => (value ? `${name}=${samples[value.placeholder]}` : name))
  const effect = (given: readonly string[]) => {
    const { settings } = parseFlags(given)
    return { ...defaultSettings, ...settings, ...engineOptions(settings) }
  }
  const property = fc.property(fc.shuffledSubarray(words), (given) => {
    expect(effect(formatFlags(parseFlags(given).settings))).toEqual(effect(given))
  })
  fc.assert(property, { seed: 1, numRuns: 300 })
})

test('docs/options.md lists every flag and its option', async () => {
  const literal = (value: unknown) => JSON.stringify(value).replaceAll('"', "'")
  function optionOf({ sets = {}, value }: Flag): string {
    if (value) return `\`${value.setting}\` (default \`${literal(defaultSettings[value.setting])}\`)`
    return Object.entries(sets)
      .map(([key, set]) => `\`${key}: ${literal(set)}\``)
      .join(', ')
  }
  const sections = Object.entries(flagGroups).map(([title, group]) => {
    const hasOptions = group.some((flag) => !flag.status)
    const rows = group.map((flag) => [
      `\`${flagUsage(flag)}\``,
      ...(hasOptions ? [optionOf(flag)] : []),
      flag.summary,
    ])
    return `## ${title}\n\n${markdownTable(hasOptions ? ['Flag', 'Option', 'Meaning'] : ['Flag', 'Why'], rows)}`
  })
  await expectGenerated('docs/options.md', sections.join('\n\n'))
})
