/** Many generated programs in one crate, so that one build, and one lowering of `std`, serves them all. */
import type { Bundle } from '../../src/bundle/bundle.ts'
import { BuildError, buildSource } from '../../src/cargo/index.ts'
import { Engine, type Outcome, type RunOptions } from '../../src/engine/index.ts'
import { readBundleFile } from '../../src/runner/bundle-file.ts'
import { generate, numberAtLine, type Program, sourceOf } from './programs.ts'

/** No generated program comes near this, so one that loops for ever ends as `limit`. */
const MOST_STEPS = 5_000_000
const MOST_ATTEMPTS = 4

/** All that a user could see of a run. */
export interface Observation extends Outcome {
  output: string
}

export class Batch {
  readonly programs: readonly Program[]
  readonly source: string
  /** How many programs rustc refused. The generator's borrow checker is coarse, so others take their place. */
  readonly refused: number
  /** The length of all the JavaScript that the present engine has written. */
  emittedLength = 0
  private readonly bundle: Bundle
  private engine: Engine

  private constructor(programs: readonly Program[], refused: number, bundlePath: string) {
    this.programs = programs
    this.source = sourceOf(programs)
    this.refused = refused
    this.bundle = readBundleFile(bundlePath)
    this.engine = new Engine(this.bundle)
  }

  static async build(seed: number, first: number, count: number): Promise<Batch> {
    const programs = Array.from({ length: count }, (_, index) => generate(seed, first + index))
    let refused = 0
    for (let attempt = 1; ; attempt++) {
      const source = sourceOf(programs)
      try {
        const { bundlePath } = await buildSource(source, { rustcFlags: ['--error-format=short'] })
        return new Batch(programs, refused, bundlePath)
      } catch (error) {
        if (!(error instanceof BuildError)) throw error
        const lines = [...error.output.matchAll(/^main\.rs:(\d+):\d+: error/gm)]
        const numbers = new Set(lines.map(([, line]) => numberAtLine(source, Number(line))))
        if (numbers.size === 0 || numbers.has(null) || attempt === MOST_ATTEMPTS)
          throw new Error(`${error.message}\n${error.output}`)
        for (const number of numbers as Set<number>)
          programs[number - first] = generate(seed, number, attempt)
        refused += numbers.size
      }
    }
  }

  /** Frees the code that has been lowered and emitted. That of all the tiers together would fill the heap. */
  forgetCode(): void {
    this.engine = new Engine(this.bundle)
    this.emittedLength = 0
  }

  /** Where the program stands in the crate's table. */
  indexOf(program: Program): number {
    return program.number - this.programs[0].number
  }

  /** The outcome is the first run's, unless `options` ask for an explanation. Its `args` follow the index. */
  run(program: Program, options: Partial<RunOptions>): Observation {
    let output = ''
    const outcome = this.engine[options.explain ? 'run' : 'runOnce'](
      { kind: 'main' },
      {
        stepLimit: MOST_STEPS,
        ...options,
        args: [`${this.indexOf(program)}`, ...(options.args ?? [])],
      },
      {
        environment: {},
        write: (stream, bytes) => {
          if (stream === 'stdout') output += Buffer.from(bytes).toString()
        },
        translated: (_, code) => {
          this.emittedLength += code.length
        },
      },
    )
    return { ...outcome, output }
  }
}

/** What each run of a program printed, without the lines that depend on the machine. */
export function portableOutputs(output: string): string[] {
  return output
    .replace(/^machine .*\n/gm, '')
    .split(/^program .*\n/m)
    .slice(1)
}

/** A name such as `pass` or `ub aliasing`. */
export const verdictOf = ({ outcome, kind }: Outcome): string => (kind ? `${outcome} ${kind}` : outcome)
