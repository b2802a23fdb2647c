// Checks the exporter's Rust with rustfmt, and with the clippy of the release that it links against.
import { execFileSync } from 'node:child_process'
import { delimiter, dirname, join } from 'node:path'
import { fileURLToPath } from 'node:url'

const root = fileURLToPath(new URL('..', import.meta.url))

function run(program, args, options) {
  try {
    return execFileSync(program, args, { cwd: join(root, 'exporter'), stdio: 'inherit', ...options })
  } catch (error) {
    console.error(error.message)
    process.exit(1)
  }
}

run('rustfmt', ['--check', '--edition=2024', 'src/main.rs', 'harness/src/lib.rs'])

const setup = [join(root, 'dist/cli.js'), 'setup', '--print-compiler']
const compiler = JSON.parse(run(process.execPath, setup, { stdio: ['ignore', 'pipe', 'inherit'] }))
const programs = dirname(compiler.rustc)
if (compiler.route === 'rustup')
  run('rustup', ['component', 'add', 'clippy', '--toolchain', compiler.version.split(' ')[1]])
const env = {
  ...process.env,
  CARGO: compiler.cargo,
  RUSTC: compiler.rustc,
  RUSTC_BOOTSTRAP: '1',
  CARGO_ENCODED_RUSTFLAGS: compiler.compilerCrates ? `-L\x1f${compiler.compilerCrates}` : '',
  CARGO_TARGET_DIR: join(root, 'target/clippy'),
  LD_LIBRARY_PATH: compiler.sharedLibraryFolders.join(delimiter),
}
run(join(programs, 'cargo-clippy'), ['clippy', '--locked', '--', '--deny=warnings'], { env })
