/** Holds bundles that share an engine to each one alone. */
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, test, vi } from 'vitest'
import { Container } from '../../src/bundle/container.ts'
import { readBase } from '../../src/bundle/decode-manifest.ts'
import { BundleGroup } from '../../src/bundle/group.ts'
import { type Bundle, BundleError, readBundle } from '../../src/bundle/index.ts'
import { Engine, type Host, type Outcome } from '../../src/engine/index.ts'
import { WarmBundles } from '../../src/runner/warm-bundles.ts'
import { warmingSteps } from '../../src/runner/warming.ts'
import { repository } from '../support/project.ts'
import { original, withRecord } from './support.ts'

const open = (bytes: Uint8Array) => new Container(bytes, 'bundle')
const paths = [
  'examples/ring/bundles/ring.mirb',
  'fixtures/bundles/failing.mirb',
  'fixtures/bundles/aliasing.mirb',
].map((path) => join(repository, path))
const namesOf = ({ manifest }: Bundle) => (manifest.tests ?? []).slice(0, 12).map(({ name }) => name)

function observe(run: (host: Host) => Outcome) {
  const written: Uint8Array[] = []
  const outcome = run({ environment: {}, write: (_, bytes) => void written.push(bytes) })
  return { outcome, output: Buffer.concat(written).toString() }
}

test.each([
  ['hot code as usual', {}],
  ['nearly all code optimised', { optimizeAfter: 20 }],
])('a warmed worker runs bundles in turn as each runs alone, with %s', { timeout: 300_000 }, (_, given) => {
  vi.stubEnv('TSMIRI_CODE_CACHE', '0')
  const options = { ...given, stepLimit: 200_000 }
  const bundles = new WarmBundles('build')
  expect([
    ...warmingSteps(bundles, { likelyBundles: [...paths, 'gone.mirb'].slice(1), options }),
  ]).not.toEqual([])
  expect(new Set(paths.map((path) => bundles.get(path, '').engine)).size).toBe(1)

  const alone = paths.map((path) => new Engine(readBundle(readFileSync(path), path)))
  for (let turn = 0; turn < 12; turn++) {
    for (const [at, path] of paths.entries()) {
      const name = namesOf(alone[at].bundle)[turn]
      if (name === undefined) continue
      const entry = { kind: 'test', name } as const
      const warm = bundles.get(path, '')
      warm.engine.select(warm)
      const shared = observe((host) => warm.engine.run({ entry, options }, host))
      expect(shared, name).toEqual(observe((host) => alone[at].run(entry, options, host)))
    }
  }
  vi.unstubAllEnvs()
})

test('the idle run passes', () => {
  const { engine } = new WarmBundles('build').get(paths[0], '')
  expect(engine.idle({})).toMatchObject({ outcome: 'pass', exitCode: 0 })
})

describe('a group', () => {
  const inBase = readBase(open(original))?.counts.types ?? 0
  const renamed = (id: number) => withRecord('types', id, (values) => void values.splice(0, 1, 'Renamed'))
  const manifestWith = (old: unknown, value: unknown) =>
    withRecord('program', 0, (values) => void values.splice(values.indexOf(old), 1, value))

  test("gives a member's own records ids of their own", () => {
    const group = new BundleGroup(open(original))
    const member = group.add(open(renamed(inBase)))
    expect(group.type(member?.numbering.types.toGroup(inBase) ?? -1).name).toBe('Renamed')
    expect(group.type(inBase).name).not.toBe('Renamed')
  })

  test.each([
    ['another base', () => renamed(inBase - 1)],
    ['another target feature', () => manifestWith('sse2', 'avx2')],
    ['another symbol', () => manifestWith('rust_begin_unwind', 'other')],
    ['no base', () => withRecord('program', 4, (values) => void values.splice(0, values.length, false))],
  ])('refuses a bundle with %s', (_, make) => {
    expect(new BundleGroup(open(original)).add(open(make()))).toBeNull()
  })

  test('refuses a record of the base that names one outside it', () => {
    const withOwnResult = (values: unknown[]) => void values.splice(-3, 1, inBase)
    const bundle = readBundle(withRecord('signatures', 0, withOwnResult), 'bundle')
    expect(() => bundle.signature(0)).toThrow(BundleError)
  })
})
