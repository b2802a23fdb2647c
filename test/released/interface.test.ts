/** Each name that the release gave its users is still there, and is accepted. More may be added. */
import { execa } from 'execa'
import { describe, expect, test } from 'vitest'
import { createProgram } from '../../src/cli/program.ts'
import { libtestCommand } from '../../src/cli/test/libtest-options.ts'
import { matchers } from '../../src/matchers/index.ts'
import { resolveOptions } from '../../src/plugin/options.ts'
import { runSettings } from '../../src/runner/settings-input.ts'
import { Project } from '../support/project.ts'
import { flags, otherRunOptions, pluginOptions } from './settings.ts'

const functions = { describeRust: 'function', loadRust: 'function', rust: 'function' }
const preset = { default: 'object', tsmiri: 'function' }
const entryPoints = {
  '': functions,
  '/plugin': { tsmiri: 'function' },
  '/matchers': { matchers: 'object', serializer: 'object' },
  '/jest': preset,
  '/jest-preset': preset,
  '/jest/jest-preset': preset,
}

const listExports = `
const typesOf = (module) => Object.fromEntries(Object.keys(module).map((name) => [name, typeof module[name]]))
async function main() {
  const found = { imported: {}, required: {} }
  for (const path of ${JSON.stringify(Object.keys(entryPoints))}) {
    found.imported[path] = typesOf(await import('vitest-environment-tsmiri' + path))
    found.required[path] = typesOf(require('vitest-environment-tsmiri' + path))
  }
  console.log(JSON.stringify({ ...found, bin: require('vitest-environment-tsmiri/package.json').bin }))
}
main()`

test('the exports of each entry point', async () => {
  const project = Project.forTest({ 'list.cjs': listExports })
  const { stdout } = await execa(process.execPath, ['list.cjs'], { cwd: project.root })
  expect(JSON.parse(stdout)).toMatchObject({
    imported: { ...entryPoints, '': { ...functions, default: 'object' } },
    required: entryPoints,
    bin: { tsmiri: expect.any(String) },
  })
})

test('the matchers', () => {
  expect(Object.keys(matchers)).toEqual(
    expect.arrayContaining(['toRunClean', 'toHaveUndefinedBehavior', 'toLeak', 'toPanic', 'toDeadlock']),
  )
})

test('each flag sets what it did, and so do its options', () => {
  for (const [flag, options] of Object.entries(flags)) {
    for (const given of [{ flags: [flag] }, options]) {
      expect(runSettings(given), flag).toMatchObject(options)
      expect(resolveOptions(given).settings, flag).toMatchObject(options)
    }
  }
})

test('the other options of a run and of the plugin', () => {
  for (const options of otherRunOptions)
    expect(resolveOptions(options).settings).toEqual(runSettings(options))
  for (const options of pluginOptions) expect(resolveOptions(options)).toMatchObject(options)
})

describe('the command line', () => {
  const color = '--color auto, --color always, --color never'
  const building = `${color}, --target i686-unknown-linux-gnu, -q, --quiet, --manifest-path Cargo.toml,
    --target-dir out, -p a, --package a, --bin a, --example a, -F a, --features a, --all-features,
    --no-default-features, -r, --release, --profile a, --locked, --offline, --frozen, --ignore-rust-version,
    --config a=1, -v, --verbose`
  const choosing = `--workspace, --all, --exclude a, --lib, --bins, --examples, --test a, --tests, --bench a,
    --benches, --all-targets, --doc`
  const running = '-j 2, --jobs 2, --timeout 0.5, --memory-limit 64, --outcome-file a.json, --dump-js'
  const commands = {
    test: `${building}, ${choosing}, ${running}, --no-cache, --no-run, --no-fail-fast, --skip-unsupported,
      --require-isolation, --partition 1/2, --partition count:1/2, --partition slice:1/2, --junit a.xml,
      --slow-after 5`,
    run: `${building}, ${running}`,
    build: `${building}, ${choosing}, --out-dir out`,
    setup: `${color}, --target i686-unknown-linux-gnu, --route rustup, --route source, --print-compiler,
      --print-sysroot`,
    init: '',
    flags: '',
  }
  const libtest = `${color}, --exact, --skip a, --ignored, --include-ignored, --exclude-should-panic, --list,
    --nocapture, --no-capture, --show-output, --report-time, --test-threads 2, --format pretty, --format terse,
    -q, --quiet, -Z unstable-options`

  const wordsOf = (options: string) => options.split(/[,\s]+/).filter(Boolean)
  const nothingLeft = { operands: [], unknown: [] }

  test.each(Object.entries(commands))('tsmiri %s', (name, options) => {
    const command = createProgram([]).commands.find((each) => each.name() === name)
    expect(command?.parseOptions(wordsOf(options))).toEqual(nothingLeft)
  })

  test("libtest's options", () => {
    expect(libtestCommand().parseOptions(wordsOf(libtest))).toEqual(nothingLeft)
  })

  test.each(['-V', '--version'])('tsmiri %s', (option) => {
    const program = createProgram([]).configureOutput({ writeOut() {} })
    expect(() => program.parseOptions([option])).toThrow(/^tsmiri \d/)
  })
})
