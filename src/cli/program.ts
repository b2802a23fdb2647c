/** The commands and their options. Each command's work is loaded only when it is the one called. */
import { Command, Option } from 'commander'
import packageJson from '../../package.json' with { type: 'json' }
import { addCargoOptions } from './cargo-options.ts'
import { type Invocation, readInvocation } from './invocation.ts'
import { collect, once, partition, positiveInteger, seconds } from './values.ts'

const flagsHelp = `
Flags:
  Miri's -Zmiri-* flags work here and in MIRIFLAGS; \`tsmiri flags\` lists them.
  Any other flag beside FILE.rs, or in MIRIFLAGS, goes to rustc for the final crate.`

const examples = (...lines: string[]) => `\nExamples:\n${lines.map((line) => `  ${line}`).join('\n')}`

export const colorOption = (): Option =>
  new Option('--color <when>', 'colour the output').choices(['auto', 'always', 'never'])

/** `trailing` are the words after `--`. */
export function createProgram(trailing: readonly string[]): Command {
  const program = new Command('tsmiri')
    .description('Runs Rust programs and tests on a checking engine that finds undefined behaviour.')
    .version(`tsmiri ${packageJson.version}`)
    .exitOverride()
    .enablePositionalOptions()
    .addHelpText(
      'after',
      examples(
        'tsmiri test',
        'tsmiri test --lib ring::',
        'tsmiri run demo.rs --edition=2024',
        'tsmiri help test',
      ),
    )
  defineTest(program.command('test'), trailing)
  defineRun(program.command('run'), trailing)
  defineBuild(program.command('build'), trailing)
  defineSetup(program.command('setup'))
  program
    .command('init')
    .description('write a Vitest configuration into a crate or workspace; nothing is overwritten')
    .argument('[folder]', 'the project', '.')
    .action(async (folder: string) => (await import('./init.ts')).init(folder))
  program
    .command('flags')
    .description('list the -Zmiri-* flags')
    .action(async () => (await import('./flag-list.ts')).printFlags())
  return program
}

type Action = (invocation: Invocation) => Promise<number>

/** Finishes a command that builds: adds cargo's options, and sorts the words that no option took. */
function building(
  command: Command,
  targets: 'one' | 'many',
  trailing: readonly string[],
  load: () => Promise<Action>,
): void {
  command
    .option('--target <triple>', 'check the code as this platform compiles it', once)
    .option('-q, --quiet', 'print less')
    .addOption(colorOption())
  const cargoArgs = addCargoOptions(command, targets)
  command
    .allowUnknownOption()
    .allowExcessArguments()
    .action(async () => {
      const invocation = readInvocation(command, cargoArgs, trailing)
      process.exitCode = await (await load())(invocation)
    })
}

function addRunOptions(command: Command, subject: string): Command {
  return command
    .option('-j, --jobs <n>', `how many ${subject} run at once (default: one for each core)`, positiveInteger)
    .option('--timeout <seconds>', 'end a run that takes longer, as `limit`', seconds)
    .option(
      '--memory-limit <mb>',
      'end a run whose JavaScript heap grows past this, as `limit`',
      positiveInteger,
    )
    .option('--outcome-file <path>', 'write the outcome as JSON')
    .option(
      '--dump-js',
      'print the JavaScript of each function that runs, and of hot code as it is optimised',
    )
    .addHelpText('after', flagsHelp)
}

function defineTest(command: Command, trailing: readonly string[]): void {
  addRunOptions(command, 'tests')
    .description('run tests, as `cargo miri test` does')
    .usage('[BUNDLE... | FILE.rs | cargo options] [FILTER] [flags] [-- libtest options]')
    .option('--no-cache', 'run tests again that passed and have not changed')
    .option('--no-run', 'only build')
    .option('--no-fail-fast', 'accepted; every test always runs')
    .option('--skip-unsupported', 'count a test that does something not emulated as ignored, not failed')
    .option('--require-isolation', 'fail a test whose annotation would let it reach the host')
    .option('--partition <i/n>', 'run only the i-th of n equal parts', partition)
    .option('--junit <path>', 'write a JUnit report')
    .option('--slow-after <seconds>', 'name a test that has run so long', seconds, 60)
    .addHelpText(
      'after',
      "\nAfter `--`:\n  libtest's options, such as --exact, --skip and --nocapture; see `tsmiri test -- --help`.",
    )
    .addHelpText(
      'after',
      examples(
        'tsmiri test --workspace',
        'tsmiri test --lib tests::pop -- --exact --nocapture',
        'tsmiri test --target s390x-unknown-linux-gnu',
        'MIRIFLAGS=-Zmiri-tree-borrows tsmiri test --partition 2/4 --junit report.xml',
      ),
    )
  building(command, 'many', trailing, async () => (await import('./test/test.ts')).test)
}

function defineRun(command: Command, trailing: readonly string[]): void {
  addRunOptions(command, 'seeds')
    .description('run a program, as `cargo miri run` does')
    .usage('[FILE.rs | BUNDLE | cargo options] [flags] [-- program arguments]')
    .addHelpText(
      'after',
      examples(
        'tsmiri run --bin server -- --port 80',
        'tsmiri run race.rs --edition=2024 -Zmiri-many-seeds=0..100',
        'tsmiri run out/demo.mirb',
      ),
    )
  building(command, 'one', trailing, async () => (await import('./run.ts')).run)
}

function defineBuild(command: Command, trailing: readonly string[]): void {
  command
    .description('build bundles, which run with no Rust installed, and print their paths')
    .usage('[FILE.rs | cargo options] [--out-dir DIR]')
    .option('--out-dir <folder>', 'copy the bundles here')
    .addHelpText(
      'after',
      "\nWithout a choice of targets it builds a project's binaries; if there are none, its tests.",
    )
    .addHelpText(
      'after',
      examples('tsmiri build --tests --out-dir bundles', 'tsmiri build demo.rs --edition=2024 --out-dir .'),
    )
  building(command, 'many', trailing, async () => (await import('./build.ts')).build)
}

function defineSetup(command: Command): void {
  command
    .description('get the toolchain; the other commands do so when they need it')
    .option('--target <triple>', "also build this target's standard library; may be repeated", collect)
    .addOption(
      new Option('--route <route>', 'how to get the compiler (default: rustup, then source)').choices([
        'rustup',
        'source',
      ]),
    )
    .option('--print-compiler', "print the compiler's version and paths, as JSON")
    .option('--print-sysroot', "print each target's sysroot")
    .addOption(colorOption())
    .addHelpText(
      'after',
      examples('tsmiri setup', 'tsmiri setup --target i686-unknown-linux-gnu --target aarch64-apple-darwin'),
    )
    .action(async (options) => (await import('./setup.ts')).setup(options))
}
