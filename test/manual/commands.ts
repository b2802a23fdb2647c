/** The commands of the manual and of `--help`, and where each is run. */
import { createProgram } from '../../src/cli/program.ts'
import { marked, readText, spans, unmarked } from './examples.ts'

const notRun: readonly (readonly [command: RegExp, reason: string])[] = [
  [/npm run bench/, 'it measures for minutes, and needs a quiet machine'],
  [/^npm run test:(std|crates)/, 'it builds and runs thousands of tests that are not ours, for many minutes'],
  [/^npm run test:faults/, 'it builds and runs a hundred broken engines, for minutes'],
  [/^npm run bundles$/, 'it rewrites committed files; test/toolchain/bundles.test.ts runs it with --check'],
  [/^npm test -- targets-page -u$/, 'it rewrites a page; `npm test` runs the same test without -u'],
  [
    /^npm (pack|install --save-dev)/,
    'test/toolchain/package.test.ts runs it, with the real path of the tarball',
  ],
]

const variables = String.raw`(\w+=('[^']*'|"[^"]*"|\S*) )`
const commandStart = new RegExp(`^${variables}*(npx|npm|node|tsmiri|vitest|jest) |^${variables}+vitest$`)

/** A word such as `FILE.rs` makes it a synopsis. */
const hasPlaceholder = (command: string) => / [A-Z]{3,}(\.\w+)?( |$)|…/.test(command)

function helpExamples(): string[] {
  const program = createProgram([])
  let help = ''
  for (const command of [program, ...program.commands]) {
    command.configureOutput({ writeOut: (text) => (help += text) }).outputHelp()
  }
  return [...help.matchAll(/^Examples:\n((?: {2}.*\n)+)/gm)].flatMap(([, lines]) => lines.split('\n'))
}

function allCommands(): string[] {
  const shellLines = unmarked('sh').flatMap(({ code }) => code.split('\n'))
  const workflowSteps = unmarked('yaml').flatMap(({ code }) =>
    [...code.matchAll(/run: (.*)/g)].map(([, step]) => step.replace(/\$\{\{.*?\}\}/g, '1')),
  )
  const inProse = spans.filter((span) => commandStart.test(span) && !hasPlaceholder(span))
  const commands = [...shellLines, ...workflowSteps, ...inProse, ...helpExamples()]
    .flatMap((line) => line.replace(/ +# .*/, '').split(' && '))
    // `npx` only finds the program, which the tests have on their path.
    .map((command) => command.trim().replace(/\bnpx /, ''))
  const withOutput = marked('printed by').map(({ value }) => value)
  return [...new Set(commands)].filter((command) => command && !withOutput.includes(command))
}

export const commands: string[] = allCommands()

const ciSteps = [...readText('.ci/run').matchAll(/^step (.*)$/gm)].map(([, step]) => step)
const isCiStep = (command: string) => ciSteps.some((step) => `${step} `.startsWith(`${command} `))

/** These are for a contributor, and the others for a user's project. */
export const belongsInCheckout = (command: string): boolean => /(^| )(npm|node) /.test(command)

export const commandsToRun: string[] = commands.filter(
  (command) => !isCiStep(command) && !notRun.some(([pattern]) => pattern.test(command)),
)
