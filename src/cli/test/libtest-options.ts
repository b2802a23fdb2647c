/** The options after `--`, which cargo would hand to libtest. */
import { Command, CommanderError, Option } from 'commander'
import { colorOption } from '../program.ts'
import { collect, positiveInteger } from '../values.ts'

export interface LibtestOptions {
  filters: string[]
  exact?: boolean
  skip?: string[]
  ignored?: boolean
  includeIgnored?: boolean
  excludeShouldPanic?: boolean
  list?: boolean
  nocapture?: boolean
  showOutput?: boolean
  reportTime?: boolean
  testThreads?: number
  format?: 'pretty' | 'terse'
  color?: string
}

export function libtestCommand(): Command {
  return new Command('tsmiri test --')
    .argument('[filters...]', 'run only the tests whose names hold one of these')
    .option('--exact', 'filters must match the whole name')
    .option('--skip <filter>', 'leave out the tests whose names hold this; may be repeated', collect)
    .addOption(new Option('--ignored', 'run only the ignored tests').conflicts('includeIgnored'))
    .option('--include-ignored', 'run the ignored tests too')
    .option('--exclude-should-panic', 'leave out the tests marked #[should_panic]')
    .option('--list', 'name the tests, and run none')
    .option('--nocapture', 'show output as it is written, one test at a time')
    .addOption(new Option('--no-capture', 'the same').implies({ nocapture: true }))
    .option('--show-output', 'also show the output of the tests that pass')
    .option('--report-time', 'show how long each test took')
    .option('--test-threads <n>', 'the same as --jobs', positiveInteger)
    .addOption(
      new Option('--format <format>', 'a line or a character for each test').choices(['pretty', 'terse']),
    )
    .addOption(new Option('-q, --quiet', 'the same as --format terse').implies({ format: 'terse' }))
    .addOption(colorOption())
    .addOption(new Option('-Z <flag>', 'accepted, for `-Z unstable-options`').choices(['unstable-options']))
    .exitOverride()
}

/** Null if libtest would not take the words, or they ask for help. They may be meant for another harness. */
export function readLibtestOptions(words: readonly string[]): LibtestOptions | null {
  const command = libtestCommand().configureOutput({ writeOut() {}, writeErr() {} })
  try {
    command.parse(words, { from: 'user' })
  } catch (error) {
    if (error instanceof CommanderError) return null
    throw error
  }
  return { ...command.opts(), filters: command.args }
}

/** Prints the help, or what is wrong with the words, and throws. */
export function refuseLibtestOptions(words: readonly string[], advice?: string): void {
  libtestCommand()
    .showHelpAfterError(advice ?? false)
    .parse(words, { from: 'user' })
}

/** The options that libtest takes from variables. */
export function inheritedOptions(
  environment: Readonly<Record<string, string | undefined>>,
): Pick<LibtestOptions, 'nocapture' | 'testThreads'> {
  const { RUST_TEST_NOCAPTURE = '0', RUST_TEST_THREADS = '' } = environment
  return {
    nocapture: RUST_TEST_NOCAPTURE !== '0',
    testThreads: /^[1-9]\d*$/.test(RUST_TEST_THREADS) ? Number(RUST_TEST_THREADS) : undefined,
  }
}
