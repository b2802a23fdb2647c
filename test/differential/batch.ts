/** Many generated programs in one crate, so that one build serves them all. */
import { readFileSync } from 'node:fs'
import { delimiter, join } from 'node:path'
import { execa } from 'execa'
import { buildSource } from '../../src/cargo/index.ts'
import { Engine, type Outcome, type RunOptions } from '../../src/engine/index.ts'
import { readBundleFile } from '../../src/runner/index.ts'
import { temporaryFolder, tsmiri } from '../support/command.ts'

const prelude = readFileSync(join(import.meta.dirname, 'prelude.rs'), 'utf8')

/** All that a user could see of a run. */
export interface Observation extends Outcome {
  output: string
}

export class Batch {
  private readonly source: string
  private readonly engine: Engine

  private constructor(source: string, bundlePath: string) {
    this.source = source
    this.engine = new Engine(readBundleFile(bundlePath))
  }

  /** Each of `bodies` is that of a function from `input: u32` to `u32`. */
  static async build(bodies: readonly string[]): Promise<Batch> {
    const functions = bodies.map((body, number) => `fn program_${number}(input: u32) -> u32 {\n${body}\n}\n`)
    const table = `static PROGRAMS: &[fn(u32) -> u32] = &[${bodies.map((_, number) => `program_${number}`)}];`
    const source = [prelude, ...functions, table].join('\n')
    return new Batch(source, (await buildSource(source)).bundlePath)
  }

  /** The prelude's `main` says what `options.args` mean. */
  run(options: Partial<RunOptions>): Observation {
    let output = ''
    const write = (_: string, bytes: Uint8Array) => {
      output += Buffer.from(bytes).toString()
    }
    const outcome = this.engine.run({ kind: 'main' }, options, { write, environment: {} })
    return { ...outcome, output }
  }

  /** What each of these programs prints when the toolchain's own rustc has compiled it. */
  async nativeOutputs(numbers: readonly number[]): Promise<string[]> {
    const { rustc, sharedLibraryFolders } = JSON.parse((await tsmiri(['setup', '--print-compiler'])).stdout)
    const cwd = temporaryFolder({ 'main.rs': this.source })
    const env = { LD_LIBRARY_PATH: sharedLibraryFolders.join(delimiter) }
    await execa(rustc, ['--edition=2021', 'main.rs', '-o', 'native.exe'], { cwd, env })
    const { stdout } = await execa(join(cwd, 'native.exe'), numbers.map(String), { stripFinalNewline: false })
    return portableOutputs(stdout)
  }
}

/** The output of each program, without the line that depends on the machine. */
export function portableOutputs(output: string): string[] {
  return output.split(/^machine .*\n/m).slice(0, -1)
}
