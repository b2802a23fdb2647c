/** Runs the manual's examples, as they stand in the Markdown. */
import { delimiter } from 'node:path'
import { stripVTControlCharacters } from 'node:util'
import { execa } from 'execa'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { undefinedBehaviorKinds } from '../../src/engine/outcome.ts'
import { belongsInCheckout, commandsToRun } from '../manual/commands.ts'
import { type Block, isPluginCall, marked, spans, unmarked } from '../manual/examples.ts'
import { manifest, temporaryFolder, testLines, tsmiri } from '../support/command.ts'
import { cleanEnvironment, Project, repository } from '../support/project.ts'

const withSample = (project: Project) => project.copy('test/manual/project', '.')

describe('in a shell', () => {
  let project: Project
  afterAll(() => project.remove())

  async function shell(command: string): Promise<{ exitCode?: number; printed: string }> {
    const cwd = belongsInCheckout(command) ? repository : project.root
    const env = {
      ...cleanEnvironment(),
      PATH: project.path('node_modules/.bin') + delimiter + process.env.PATH,
    }
    const options = { cwd, env, extendEnv: false, all: true, reject: false, stdin: 'ignore' } as const
    const { exitCode, all } = await execa('sh', ['-c', command], options)
    return { exitCode, printed: stripVTControlCharacters(all) }
  }

  beforeAll(async () => {
    const settings = { 'package.json': '{ "jest": { "preset": "vitest-environment-tsmiri" } }' }
    project = withSample(new Project(settings)).linkPrograms().configure("{ include: ['Cargo.toml'] }")
    project.write('.gitignore', 'node_modules\ntarget\n')
    const { exitCode, printed } = await shell(`set -e
      tsmiri build demo.rs --out-dir out
      tsmiri build --lib --out-dir .
      mv demo.mirb theirs.mirb
      git init
      git add .
      git -c user.name=test -c user.email=test@example.invalid -c commit.gpgsign=false commit -m sample
      echo >> src/ring.rs`)
    expect(exitCode, printed).toBe(0)
  })

  // In the manual's order: a command may use what an earlier one has written.
  test.for(commandsToRun)('%s', async (command) => {
    const { exitCode, printed } = await shell(command)
    expect(exitCode, printed).toBe(0)
    const runsTests = /test result:|Test Files|Test Suites/.test(printed)
    if (runsTests) expect(printed).toMatch(/(ok\.|Tests:?|skipped,) +[1-9]\d* passed/)
  })

  const outputs = new Map<string, ReturnType<typeof shell>>()
  test.for(marked('printed by'))('$place is printed by $value', async ({ code, value: command }) => {
    const output = outputs.get(command) ?? shell(command)
    outputs.set(command, output)
    const linesOf = (text: string) =>
      text
        .trim()
        .split('\n')
        .map((line) => line.trim().replace(/,$/, ''))
    const { printed } = await output
    let rest = linesOf(printed)
    for (const line of linesOf(code)) {
      expect(rest, printed).toContain(line)
      rest = rest.slice(rest.indexOf(line) + 1)
    }
  })
})

test.for(marked('saved as'))('$place passes as $value', async ({ code, value: file }) => {
  const project = withSample(Project.forTest({ [file]: code }))
  const { exitCode, text, tests } = /\.m?ts$/.test(file)
    ? await project.vitest(['--environment=tsmiri', '--update'])
    : await project.jest()
  expect(exitCode, text).toBe(0)
  expect(tests.map(({ status }) => status)).toContain('passed')
})

test('each call of the plugin makes a project that passes', async () => {
  const calls = [...unmarked('ts').map(({ code }) => code), ...spans].filter(isPluginCall)
  const projects = calls.map((call, index) => `{ plugins: [${call}], test: { name: 'call ${index}' } }`)
  const project = withSample(
    Project.forTest({
      'vitest.config.mts': `import { tsmiri } from 'vitest-environment-tsmiri/plugin'
export default { test: { projects: [${projects.join(',\n')}] } }`,
    }),
  )
  const ended = await project.vitest(['tests.rs'])
  expect(ended.exitCode, ended.text).toBe(0)
  const callsWithTests = calls.filter((call) => !call.includes('include: []'))
  expect(ended.tests.length).toBeGreaterThanOrEqual(callsWithTests.length)
})

const otherFindings = ['leak', 'deadlock', 'abort', 'panic', 'unsupported', 'limit']

/** Statements become a test, which expects the finding that their mark or their heading names. */
function asTest({ code, mark, heading }: Block): string {
  if (code.includes('#[test]')) return code
  const finding = mark?.value ?? heading
  const isKind = (undefinedBehaviorKinds as readonly string[]).includes(finding)
  const expectation = isKind ? `ub = "${finding}"` : otherFindings.find((name) => name === finding)
  return `#[test]\n${expectation ? `#[tsmiri::expect(${expectation})]` : ''}\nfn example() {\n${code}}`
}

test('the Rust and the TOML make a crate whose tests end as the manual says', async () => {
  const examples = [...unmarked('rust'), ...marked('ends in')]
  const attributes = spans.filter((span) => span.startsWith('#[cfg_attr('))
  const items = [
    ...examples.map((block) => `mod ${block.place.replace(/\W/g, '_')} {\n${asTest(block)}\n}`),
    ...attributes.map((attribute, index) => `#[test]\n${attribute}\nfn attribute_${index}() {}`),
  ]
  const tables = new Set(unmarked('toml').map(({ code }) => code))
  const cwd = temporaryFolder({
    'Cargo.toml': manifest('manual', [...tables].join('\n'), '2024'),
    'src/lib.rs': `#![allow(unused, non_snake_case)]\n${items.join('\n\n')}`,
  })
  const { exitCode, stdout, stderr } = await tsmiri(['test', '--lib', '--no-cache'], { cwd })
  expect(exitCode, stderr + stdout).toBe(0)
  expect(testLines(stdout)).toHaveLength(items.length)
})
