/** The order of the functions that run before and after `main`. */
import { delimiter, join } from 'node:path'
import { execa } from 'execa'
import { expect, test } from 'vitest'
import { ensureCompiler } from '../../src/cargo/setup/toolchain.ts'
import { manifest, temporaryFolder, tsmiri } from '../support/command.ts'

/** `at!` puts an array of functions in a section. Each prints its word. */
const macro = `macro_rules! at {
    ($name:ident, $section:literal, $($word:literal),+) => {
        #[used] #[link_section = $section]
        static $name: [extern "C" fn(); [$($word),+].len()] = [$({ extern "C" fn say() { println!($word) } say }),+];
    };
}`

const library = (name: string, rest = '') =>
  `${macro} ${rest} at!(FIRST, ".init_array", "${name}"); at!(LAST, ".fini_array", "~${name}");`

const main = `${macro}
extern crate a;
extern crate b;
at!(Z, ".init_array", "z1", "z2");
mod zed { at!(A, ".init_array", "zed"); }
at!(LONG, ".init_array", "long");
at!(A, ".init_array", "A");
mod abc { at!(Q, ".init_array", "abc-q"); at!(B, ".init_array", "abc-b"); }
const _: () = { at!(C, ".init_array", "const"); };
at!(P1, ".init_array.1000", "1000");
at!(P2, ".init_array.200", "200");
at!(P3, ".init_array.00300", "300");
at!(P4, ".preinit_array", "early");
at!(F1, ".fini_array", "~1", "~2");
at!(F2, ".fini_array.200", "~200");
at!(F3, ".fini_array.1000", "~1000");
struct Local;
impl Drop for Local { fn drop(&mut self) { println!("~local") } }
thread_local!(static LOCAL: Local = Local);
fn main() { LOCAL.with(|_| println!("main")) }`

const isLinux = process.platform === 'linux'

test.runIf(isLinux)('they run as in a native build: by priority, then by crate, then by symbol', async () => {
  const dependencies = '[dependencies]\na = { path = "a" }\nb = { path = "b" }'
  const cwd = temporaryFolder({
    'Cargo.toml': manifest(
      'ordered',
      `${dependencies}\n[profile.dev]\ncodegen-units = 1\nincremental = false`,
    ),
    'src/main.rs': main,
    'a/Cargo.toml': manifest('a', '[dependencies]\nc = { path = "../c" }'),
    'a/src/lib.rs': library('a', 'extern crate c;'),
    'b/Cargo.toml': manifest('b'),
    'b/src/lib.rs': library('b'),
    'c/Cargo.toml': manifest('c'),
    'c/src/lib.rs': library('c'),
  })
  const { cargo, rustc, sharedLibraryFolders } = await ensureCompiler({})
  const env = {
    RUSTC: rustc,
    LD_LIBRARY_PATH: sharedLibraryFolders.join(delimiter),
    CARGO_TARGET_DIR: join(cwd, 'native'),
  }
  const native = await execa(cargo, ['run', '--offline'], { cwd, env })
  expect(native.stdout).toMatch(/^early\n200\n300\n1000\n.*\nmain\n~local\n.*\n~1000\n~200$/s)
  expect((await tsmiri(['run'], { cwd })).stdout).toBe(native.stdout)
})

test.each([
  [0, 'initializer early late main', 0],
  [1, 'initializer', 255],
])('on Windows, after a C initialiser that returns %d: %s', async (status, words, exitCode) => {
  const source = `${macro}
at!(A, ".CRT$XCU", "late");
at!(B, ".CRT$XCT", "early");
#[used] #[link_section = ".CRT$XCU"] static PADDING: usize = 0;
#[used] #[link_section = ".CRT$XIU"] static INITIALIZER: extern "C" fn() -> i32 = initialize;
extern "C" fn initialize() -> i32 { println!("initializer"); ${status} }
fn main() { println!("main") }`
  const cwd = temporaryFolder({ 'main.rs': source })
  const ended = await tsmiri(['run', 'main.rs', '--target', 'x86_64-pc-windows-msvc'], { cwd })
  expect([ended.stdout.replaceAll('\n', ' '), ended.exitCode]).toEqual([words, exitCode])
})
