/**
 * What the code cache relies on: an optimisation can be repeated in a process with another history, and each value
 * of emitted code can be made again. TSMIRI_FUZZ_RUNS and TSMIRI_FUZZ_SEED make a longer or another search.
 */
import { join } from 'node:path'
import { beforeAll, describe, expect, test } from 'vitest'
import type { Bundle } from '../../src/bundle/index.ts'
import type { Made } from '../../src/engine/cache/code-cache.ts'
import { followRecipe, recipeOf } from '../../src/engine/cache/recipes.ts'
import { emitFunction } from '../../src/engine/emit/function.ts'
import { defaultRunOptions, Engine, idsAsKeys, type RunOptions } from '../../src/engine/index.ts'
import { f32FromBits, f64FromBits } from '../../src/engine/numeric/float.ts'
import { graphOf } from '../../src/engine/operations/flow.ts'
import { operationsOf, type Procedure, type Register } from '../../src/engine/operations/procedure.ts'
import { optimize } from '../../src/engine/optimize/optimizer.ts'
import { Primitive } from '../../src/engine/primitives/primitive.ts'
import { programMode } from '../../src/engine/program/mode.ts'
import { Program } from '../../src/engine/program/program.ts'
import { readBundleFile } from '../../src/runner/index.ts'
import { Dice } from '../differential/dice.ts'
import { failingBundle, repository } from '../support/project.ts'

const seed = Number(process.env.TSMIRI_FUZZ_SEED ?? 1)
/** The functions that are tried in each bundle. */
const runs = Number(process.env.TSMIRI_FUZZ_RUNS ?? 50)

function functionsOf(bundle: Bundle): number[] {
  const ids: number[] = []
  try {
    for (let id = 0; ; id++) if (bundle.function(id).implementation.kind === 'mir') ids.push(id)
  } catch {
    // A bundle does not say how many it has.
    return ids
  }
}

/** Lowers the blocks in any order. That seldom changes the order of two variables, so they are then shuffled too. */
function scramble(procedure: Procedure, dice: Dice): void {
  const { blocks, roles, locals, initial, integers, parameters, retaggedParameters } = procedure
  for (let count = 0; count < 3 * blocks.length; count++) operationsOf(dice.pick(blocks))
  graphOf(procedure)
  const variables = [...roles.keys()].filter((register) => roles[register] === 'variable')
  const renamed = new Map(dice.shuffled(variables).map((register, at) => [variables[at], register]))
  const rename = (registers: Register[]) => registers.map((register) => renamed.get(register) ?? register)
  for (const each of blocks.flatMap(({ operations }) => operations))
    Object.assign(each, { inputs: rename(each.inputs), outputs: rename(each.outputs) })
  for (const list of [parameters, retaggedParameters]) Object.assign(list, rename(list))
  for (const table of [initial, integers]) {
    const before = [...table]
    for (const [from, to] of renamed) table[to] = before[from]
  }
  Object.assign(locals, dice.shuffled(locals))
}

/** Scrambles each function when it is first lowered. */
function withHistory(program: Program, dice: Dice): Program {
  const { linker } = program
  const find = linker.mir.bind(linker)
  const seen = new Set<number>()
  linker.mir = (id) => {
    const found = find(id)
    if (seen.has(id)) return found
    seen.add(id)
    const lower = found.procedure.bind(found)
    found.procedure = () => {
      found.procedure = lower
      scramble(lower(), dice)
      return lower()
    }
    return found
  }
  return program
}

function make(program: Program, id: number, decisions?: readonly boolean[]): Made {
  const optimized = optimize(program, program.linker.mir(id), { loopHead: null, runs: 0, decisions })
  return { optimized, emitted: emitFunction(optimized.draft, 'direct', 'f', optimized.firstSite) }
}

/** Numbers registers as it meets them, since kept code knows them only by their places. */
function registerNamer({ roles, initial }: Procedure): (register: Register) => string {
  const names = new Map<Register, string>()
  return (register) => {
    const value = initial[register]
    if (roles[register] === 'constant' && typeof value !== 'object') return String(value)
    if (!names.has(register)) names.set(register, `${roles[register]} ${names.size}`)
    return names.get(register) as string
  }
}

/** The code, and all that it finds by repeating the optimisation. */
function described({ sites }: Program, { optimized, emitted }: Made) {
  const { draft, firstSite, siteCount } = optimized
  const nameOf = registerNamer(draft.procedure)
  const { rank } = draft.graph
  const operations = draft.blocks.flatMap((block) =>
    block.operations.map(
      ({ kind, outputs, inputs, targets, site }) =>
        `${outputs.map(nameOf)} = ${kind} ${inputs.map(nameOf)} to ${targets.map(({ index }) => rank[index])} at ${site && site - firstSite}`,
    ),
  )
  return {
    source: emitted.scope.factorySource(emitted.source),
    operations,
    entries: emitted.coldBlocks.entries.map(
      ({ block, registers }) => `${rank[block.index]}: ${registers.map(nameOf)}`,
    ),
    sites: Array.from({ length: siteCount }, (_, at) =>
      sites
        .expand([firstSite + at])
        .map((site) => `${site.function.id} ${site.span} ${site.location}`)
        .join(),
    ),
  }
}

describe.each<[string, Partial<RunOptions>]>([
  ['language', {}],
  ['shortcuts', {}],
  ['threads', { aliasing: 'tree' }],
  ['aliasing', { validation: 'recursive', alignment: 'symbolic' }],
  ['numerics', {}],
  ['system', { validation: 'none' }],
])('in %s.mirb, with %o', (name, options) => {
  const bundle = readBundleFile(join(repository, 'fixtures/bundles', `${name}.mirb`))
  const mode = programMode({ ...defaultRunOptions, ...options })
  const dice = new Dice(seed, name)
  const first = new Program(bundle, mode)
  const all = functionsOf(bundle)
  const chosen = () =>
    (runs >= all.length ? all : Array.from({ length: runs }, () => dice.pick(all))).filter(
      (id) => first.linker.mir(id).source() !== null,
    )

  // Some intrinsics ask the current machine for its target when they are lowered.
  beforeAll(() => {
    const entry = { kind: 'test', name: bundle.manifest.tests?.[0].name as string } as const
    new Engine(bundle).runOnce(entry, { stepLimit: 1 }, { environment: {}, write() {} })
  })

  test('the same decisions give the same code, sites and cold blocks, after any history', () => {
    const second = withHistory(new Program(bundle, mode), dice)
    const kept = chosen().map((id) => ({ id, made: make(first, id) }))
    expect(kept.filter(({ made }) => made.emitted.coldBlocks.entries.length > 0)).not.toEqual([])
    for (const { id, made } of kept.toReversed()) {
      const again = make(second, id, made.optimized.decisions)
      expect(described(second, again), bundle.function(id).name).toEqual(described(first, made))
    }
  })

  test('each value of emitted code has a recipe, which gives it back', () => {
    const lacking = new Set<unknown>()
    for (const id of chosen()) {
      const { optimized, emitted } = make(first, id)
      for (const value of emitted.scope.values()) {
        if (value === optimized.firstSite || value === emitted.coldPaths) continue
        const recipe = recipeOf(first, value, idsAsKeys)
        if (recipe === undefined) {
          lacking.add(value)
          continue
        }
        const again = followRecipe(first, JSON.parse(JSON.stringify(recipe)), idsAsKeys)
        if (again === value) continue
        if (value instanceof Primitive)
          expect(again).toMatchObject({ name: value.name, origin: value.origin })
        else expect(again).toStrictEqual(value)
      }
    }
    expect([...lacking]).toEqual([])
  })
})

// Too few functions have one for a sample to find it.
test('a constant NaN is made again with its bits', () => {
  const program = new Program(readBundleFile(failingBundle), programMode(defaultRunOptions))
  for (const value of [f32FromBits(0xffc0_0001), f64FromBits(0xfff8_0000_0000_0001n)]) {
    const stored = JSON.stringify(recipeOf(program, value, idsAsKeys))
    expect(followRecipe(program, JSON.parse(stored), idsAsKeys)).toStrictEqual(value)
  }
})
