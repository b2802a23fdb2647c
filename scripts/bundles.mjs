// Regenerates the committed bundles, or with --check compares them with a fresh build.
//
//   npm run bundles [-- [--check] [CRATE...]]
//
// Each crate under fixtures/ and examples/ gives one bundle, of its library's tests, unless its Cargo.toml lists them:
//
//   [[package.metadata.tsmiri.bundles]]
//   name = "endian-mips64"                       # the file, without .mirb
//   args = ["--test", "endian"]                  # for `tsmiri build`; ["--lib"] by default
//   target = "mips64-unknown-linux-gnuabi64"     # x86_64-unknown-linux-gnu by default
//   flags = ["-Cpanic=abort"]                    # for rustc
import { spawnSync } from 'node:child_process'
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { basename, dirname, join, normalize } from 'node:path'
import { fileURLToPath } from 'node:url'
import { parseArgs } from 'node:util'
import { globSync } from 'glob'
import { parse as parseToml } from 'smol-toml'

const mostBytes = 8_000_000

process.chdir(fileURLToPath(new URL('..', import.meta.url)))
const { values, positionals } = parseArgs({ allowPositionals: true, options: { check: { type: 'boolean' } } })

function fail(message) {
  console.error(`error: ${message}`)
  process.exit(1)
}

function bundlesOf(manifest) {
  const crate = basename(dirname(manifest))
  const folder = manifest.startsWith('fixtures') ? 'fixtures/bundles' : join(dirname(manifest), 'bundles')
  const listed = parseToml(readFileSync(manifest, 'utf8')).package?.metadata?.tsmiri?.bundles ?? [
    { name: crate },
  ]
  const defaults = { args: ['--lib'], target: 'x86_64-unknown-linux-gnu', flags: [] }
  return listed.map((entry) => ({
    ...defaults,
    ...entry,
    crate,
    manifest,
    path: join(folder, `${entry.name}.mirb`),
  }))
}

function build({ manifest, args, target, flags, path }) {
  const command = [
    'dist/cli.js',
    'build',
    '--quiet',
    '--manifest-path',
    manifest,
    '--target',
    target,
    '--target-dir',
    'target',
    // A crate whose Cargo.lock is not committed would pass here, until a dependency has a new release.
    ...(values.check ? ['--locked'] : []),
    ...args,
  ]
  const env = {
    ...process.env,
    MIRIFLAGS: flags.join(' '),
    CARGO_ENCODED_RUSTFLAGS: '',
    CARGO_INCREMENTAL: '0',
  }
  const { status, stdout } = spawnSync(process.execPath, command, {
    env,
    stdio: ['ignore', 'pipe', 'inherit'],
    encoding: 'utf8',
  })
  const built = stdout.split('\n').filter(Boolean)
  if (status !== 0) fail(`could not build ${path}`)
  if (built.length !== 1) fail(`${path}: its args select ${built.length} targets, and must select one`)
  return readFileSync(built[0])
}

const all = globSync('{fixtures,examples}/*/Cargo.toml').sort().flatMap(bundlesOf)
const unknown = positionals.find((name) => !all.some((bundle) => bundle.crate === name))
if (unknown) fail(`there is no fixture or example named ${unknown}`)

const faults = []
for (const bundle of all.filter(({ crate }) => positionals.length === 0 || positionals.includes(crate))) {
  const fresh = build(bundle)
  const isSame = existsSync(bundle.path) && fresh.equals(readFileSync(bundle.path))
  console.log(`${isSame ? 'same   ' : 'changed'} ${bundle.path} (${Math.round(fresh.length / 1000)} kB)`)
  if (isSame) continue
  if (values.check) faults.push(`${bundle.path} differs from a fresh build`)
  else {
    mkdirSync(dirname(bundle.path), { recursive: true })
    writeFileSync(bundle.path, fresh)
  }
}

const committed = () => globSync('{fixtures,examples/*}/bundles/*.mirb')
if (positionals.length === 0) {
  for (const path of committed().filter((file) => !all.some((bundle) => normalize(bundle.path) === file))) {
    if (values.check) faults.push(`no crate builds ${path}`)
    else rmSync(path)
  }
}
// The release's bundles count towards the limit, but are never built again or removed.
const released = globSync('test/released/**/*.mirb')
const bytes = [...committed(), ...released].reduce((sum, path) => sum + readFileSync(path).length, 0)
console.log(`${Math.round(bytes / 1000)} kB in all`)
if (bytes > mostBytes) faults.push(`the bundles may take ${mostBytes / 1000} kB in all`)
if (faults.length > 0) fail(`${faults.join('\n')}\n\`npm run bundles\` regenerates them.`)
