// Stands in for rustup, cargo, rustc, apt and the exporter, by the name that it is called under. It logs each
// call, and leaves the files that the real program would.
const { appendFileSync, copyFileSync, existsSync, mkdirSync, writeFileSync } = require('node:fs')
const { basename, dirname, join } = require('node:path')

const home = process.env.STAND_IN_HOME
const [self, ...args] = process.argv.slice(1)
const name = basename(self)
const call = [name, ...args].join(' ')
appendFileSync(join(home, 'calls'), `${call}\n`)

function create(path, isProgram) {
  mkdirSync(dirname(path), { recursive: true })
  if (isProgram) copyFileSync(self, path)
  else writeFileSync(path, 'made by the stand-in')
}

const after = (option) => args[args.indexOf(option) + 1]
const toolchain = join(home, 'toolchain')
const { STAND_IN_FAILS: fails, STAND_IN_HANGS: hangs } = process.env

if (fails && new RegExp(fails).test(call)) {
  console.error('error: could not download')
  process.exit(1)
} else if (hangs && new RegExp(hangs).test(call)) {
  writeFileSync(join(home, 'hanging'), String(process.pid))
  setTimeout(() => {}, 60_000)
} else if (call.startsWith('rustup toolchain install')) {
  for (const program of ['rustc', 'rustdoc', 'cargo']) create(join(toolchain, 'bin', program), true)
  create(join(toolchain, 'lib/rustlib/src/rust/library/Cargo.lock'))
} else if (call.startsWith('rustup run') && existsSync(toolchain)) console.log(toolchain)
else if (call.startsWith('rustup component list') && existsSync(toolchain))
  console.log('llvm-tools-host\nrust-src\nrustc-dev-host')
else if (call === 'rustup which cargo') console.log(join(dirname(self), 'cargo'))
else if (call === 'rustc -vV')
  console.log('rustc 1.96.0 (stand-in)\nhost: x86_64-unknown-linux-gnu\nrelease: 1.96.0')
else if (call === 'rustc --print target-list') console.log('i686-unknown-linux-gnu\nx86_64-unknown-linux-gnu')
else if (call === 'cargo --version') console.log('cargo 1.95.0')
else if (name === 'cargo' && args.includes('--target'))
  create(join('target', after('--target'), 'release/deps/libstd.rlib'))
else if (name === 'cargo')
  for (const program of ['exporter', 'runner']) create(`target/release/tsmiri-${program}`, true)
else if (name === 'tsmiri-exporter' && args.includes('-o')) create(after('-o'))
else if (name === 'tsmiri-exporter') create(join(after('--out-dir'), 'libtsmiri_harness.rlib'))
else if (args.includes('madison'))
  console.log('rustc-web | 1.99.0+dfsg1-1~deb12u1 | mirror bookworm/main amd64 Packages')
