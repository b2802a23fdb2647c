import { readFileSync } from 'node:fs'
import { gunzipSync } from 'node:zlib'
import { execa } from 'execa'
import { globSync } from 'glob'
import { expect, test } from 'vitest'
import { bundledProject, namesWith, Project, repository, statuses } from '../support/project.ts'

test('each #[test] of a bundle is a test case, beside the tests in TypeScript, in every reporter', async () => {
  const project = bundledProject({
    'sum.test.ts': "import { expect, test } from 'vitest'\ntest('sums', () => expect(1 + 1).toBe(2))",
  }).configure(`{
    unsupported: 'skip',
    overrides: [{ test: /^endless::spins/, ignore: false }, { test: '*::recurses_deeply', ignore: 'slow' }, { test: '*seed', seeds: 64 }],
  }`)
  const reporters = [
    '--reporter=junit',
    '--outputFile.junit=junit.xml',
    '--reporter=github-actions',
    '--reporter=html',
  ]
  const ended = await project.vitest([...reporters, '--testTimeout=10000', '--update', '--no-cache'])

  expect(ended.exitCode).toBe(1)
  expect(statuses(ended)).toMatchObject({
    sums: 'passed',
    'passing adds': 'passed',
    'passing returns_ok': 'passed',
    'passing panics_as_it_should': 'passed',
    'passing expects_a_finding': 'passed',
    'passing recurses_deeply': 'skipped',
    'ignored with_a_reason': 'skipped',
    'findings unsupported': 'skipped',
    'findings use_after_free': 'failed',
    'findings leak': 'failed',
    'failing returns_err': 'failed',
    'failing panics_after_undefined_behavior': 'failed',
    'endless spins': 'failed',
  })
  const { text } = ended
  expect(text).toMatch(/with_a_reason.*\[calls C\]/)
  expect(text).toContain('error[limit]: the time limit of 10 s was reached')
  expect(text).toMatch(/stdout \| .* > passing > prints\nto stdout café \\u\{1b\}\[31mred/)
  expect(text, "Vitest's code frame").toMatch(
    /❯ read_freed failing\/src\/lib.rs:\d+:14\n.*\n.*\n +\d+\| {5}unsafe \{ \*pointer \}\n +\| {14}\^/,
  )
  expect(text, "Vitest's diff").toMatch(/Expected: "\[1, 5, 3\]"\nReceived: "\[1, 2, 3\]"/)
  expect(text).toMatch(
    /::error file=.*failing\/src\/lib.rs,title=.*use_after_free,line=\d+,column=14::error\[use-after-free\]/,
  )
  expect(text, 'a JavaScript stack').not.toMatch(/\.js:\d+/)
  expect(text).toMatch(/the lowest is (\d+)\n.*depends_on_the_seed (-Zmiri-seed=\1 )?-- --exact/)
  const [page] = globSync('{html,.vitest}/**/html.meta.json.gz', { cwd: project.root, absolute: true })
  expect(String(gunzipSync(readFileSync(page)))).toContain('unsafe { *pointer }')
  expect(project.read('junit.xml')).toMatch(
    /<failure message="[^"]*freed[^"]*" type="error\[use-after-free\]">/s,
  )
  expect(project.read('bundles/__snapshots__/failing.mirb.snap')).toContain('error[use-after-free]')
})

test('a name filter, the cache, ignored tests and --bail', async () => {
  const project = bundledProject().configure()
  const variables = { TSMIRI_CACHE_DIR: project.path('cache') }
  const first = await project.vitest(['-t', 'passing::adds'], variables)
  expect([first.exitCode, namesWith('passed', first)]).toEqual([0, ['passing adds']])

  const second = await project.vitest(['-t', 'adds|returns_ok'], variables)
  const cached = second.tests.filter(({ meta }) => meta.rust?.cached).map(({ fullName }) => fullName)
  expect([namesWith('passed', second).length, cached]).toEqual([2, ['passing adds']])
  expect(second.text).toContain('tsmiri: 1 cached result')

  const listed = await project.vitest(['list'], { TSMIRI_IGNORED: 'only' })
  expect(listed.text.match(/\w+ > \w+$/gm)).toEqual([
    'ignored > with_a_reason',
    'ignored > without_one',
    'endless > spins',
    'endless > allocates',
    'endless > floods',
  ])

  // The endless tests have begun by then: the run ends only if they are stopped.
  const bailed = await project.vitest(['--bail=1', '-t', 'compares|spins'], {
    ...variables,
    TSMIRI_IGNORED: 'include',
  })
  expect(namesWith('failed', bailed)).toEqual(['failing compares'])
})

test('shards merge, and a damaged bundle fails alone', async () => {
  const project = bundledProject({ 'bundles/damaged.mirb': 'not a bundle' }).configure()
  const shard = (index: number) =>
    project.vitest([`--shard=${index}/2`, '--reporter=blob', '-t', 'passing::returns_ok'])
  expect([(await shard(1)).exitCode, (await shard(2)).exitCode].sort()).toEqual([0, 1])
  const merged = await project.vitest(['--merge-reports'])
  expect(namesWith('passed', merged)).toEqual(['passing returns_ok'])
  expect(merged.text).toMatch(/BundleError: .*damaged.mirb/)
})

test('the environment works without the plugin', async () => {
  const project = bundledProject({
    'vitest.config.mts': 'export default { test: { environmentOptions: { tsmiri: { ignoreLeaks: true } } } }',
    'rust.test.ts': `
import { expect, test } from 'vitest'
import { describeRust, loadRust } from 'vitest-environment-tsmiri'

await describeRust('bundles/*.mirb', { overrides: [{ test: '*', ignore: true }, { test: 'findings::leak', ignore: false }] })

test('snapshot', async () => {
  const run = await (await loadRust('bundles/failing.mirb')).run('use_after_free', { seed: Number(process.env.SEED) })
  expect(run).toHaveUndefinedBehavior('use-after-free')
  expect(run).toMatchInlineSnapshot()
})`,
  })
  const written = await project.vitest(['--environment', 'tsmiri', '--update'], { SEED: '1' })
  expect(namesWith('passed', written)).toEqual(['failing findings leak', 'snapshot'])
  expect(project.read('rust.test.ts')).toMatch(/toMatchInlineSnapshot\(`\s+error\[use-after-free\]/)
  const compared = await project.vitest(['--environment', 'tsmiri', '-t', 'snapshot'], { SEED: '2' })
  expect([compared.exitCode, namesWith('passed', compared)]).toEqual([0, ['snapshot']])
})

test('a wrong option is refused with the nearest right one', async () => {
  const { exitCode, text } = await Project.forTest().configure('{ alaising: "tree" }').vitest()
  expect(exitCode).toBe(1)
  expect(text).toContain('unknown option `alaising`; the nearest is `aliasing`')
})

test("the README's example shows its three reports, and passes", async () => {
  const { all } = await execa('npm', ['run', 'example'], {
    cwd: repository,
    all: true,
    env: { NO_COLOR: '1' },
  })
  expect(all.match(/^error\[[\w-]+\]/gm)).toEqual(['error[use-after-free]', 'error[aliasing]', 'error[leak]'])
  expect(all).toMatch(/Tests +10 passed/)
})
