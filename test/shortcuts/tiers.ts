/** Runs the programs of `fixtures/shortcuts` in each tier, and holds their first outcomes to the plain one. */
import { Engine, type Outcome, type RunOptions } from '../../src/engine/index.ts'
import { engineOptions } from '../../src/runner/flags.ts'
import { listTests, planTest, type RustTest, readBundleFile } from '../../src/runner/index.ts'
import { judge } from '../../src/runner/verdict.ts'

const fastTiers: Record<string, Partial<RunOptions>> = {
  'optimised from the first call': { optimizeAfter: 0 },
  // Calls cross between the tiers, inlining follows their counts, and a long loop is entered at its head.
  'optimised as it runs': { optimizeAfter: 3 },
}

/** All that shows of a run in the interpreter alone, for each aliasing model. */
export type Plain = Partial<Record<RunOptions['aliasing'], string>>

export class Tiers {
  readonly tests: RustTest[]
  private readonly engine: Engine

  constructor(bundlePath: string) {
    const bundle = readBundleFile(bundlePath)
    this.tests = listTests(bundlePath, bundle)
    this.engine = new Engine(bundle)
  }

  /** Under both models, unless the test's flags choose one. Throws if the test does not end as it says. */
  runPlainly(test: RustTest): Plain {
    const plan = planTest(test)
    const own = engineOptions(plan.settings)
    const { outcome, seen } = this.run(test, { ...own, optimize: false })
    if (judge(plan, outcome).status !== 'passed') throw new Error(`${test.name} is not as annotated: ${seen}`)
    if (own.aliasing) return { [own.aliasing]: seen }
    return { stacked: seen, tree: this.run(test, { ...own, aliasing: 'tree', optimize: false }).seen }
  }

  /** A sentence for each fast tier that shows something else. */
  differences(test: RustTest, plain: Plain): string[] {
    const own = engineOptions(planTest(test).settings)
    return Object.entries(plain).flatMap(([aliasing, expected]) =>
      Object.entries(fastTiers).flatMap(([name, tier]) => {
        const { seen } = this.run(test, { ...own, ...tier, aliasing: aliasing as keyof Plain })
        return seen === expected ? [] : [`${aliasing}, ${name}: ${seen}, but plainly ${expected}`]
      }),
    )
  }

  private run({ entry }: RustTest, options: Partial<RunOptions>): { outcome: Outcome; seen: string } {
    let output = ''
    const write = (_: string, bytes: Uint8Array) => {
      output += Buffer.from(bytes).toString('latin1')
    }
    const outcome = this.engine.runOnce(entry, { stepLimit: 5e6, ...options }, { write, environment: {} })
    const { kind, message, thread } = outcome
    // Optimised code does not know where in a value a dangling reference lies. The repeat of the run adds that.
    const fault = kind === 'use-after-free' ? message.split(', at `')[0] : message
    return { outcome, seen: JSON.stringify([kind ?? outcome.outcome, fault, thread, output]) }
  }
}
