/** Tests that are not plain `#[test]` functions. */
import { expect, test } from 'vitest'
import { manifest, temporaryFolder, testLines, tsmiri } from '../support/command.ts'

const dangle = 'let pointer: *const u8 = Box::new(1).as_ref(); let _read = unsafe { *pointer };'

test('benchmarks and hand-made descriptors run once, and so does a custom test runner', async () => {
  const cwd = temporaryFolder({
    'Cargo.toml': manifest('demo', '[lib]\ndoctest = false'),
    'src/lib.rs': `#![cfg(test)]
#![feature(test, custom_test_frameworks)]
extern crate test;
use test::*;
#[bench] fn dangles(bencher: &mut Bencher) { bencher.iter(|| { ${dangle} }) }
#[bench] fn runs_once(bencher: &mut Bencher) { let mut n = 0; bencher.iter(|| n += 1); assert_eq!(n, 1) }
#[bench] fn returns_an_error(_: &mut Bencher) -> Result<(), u8> { Err(1) }
#[bench] #[ignore] fn is_ignored(_: &mut Bencher) {}
const fn described(name: &'static str, testfn: TestFn) -> TestDescAndFn {
    let desc = TestDesc {
        name: StaticTestName(name), ignore: false, ignore_message: None, should_panic: ShouldPanic::No,
        source_file: "", start_line: 0, start_col: 0, end_line: 0, end_col: 0,
        compile_fail: false, no_run: false, test_type: TestType::Unknown,
    };
    TestDescAndFn { desc, testfn }
}
fn fails(_: &mut Bencher) -> Result<(), String> { Err("no".into()) }
#[test_case] const TEST: TestDescAndFn = described("made_test", StaticTestFn(|| Ok(())));
#[test_case] const BENCH: TestDescAndFn = described("made_bench", StaticBenchFn(fails));`,
    'tests/runner.rs': `#![feature(custom_test_frameworks)]
#![test_runner(run)]
fn run(cases: &[&dyn Fn()]) {
    println!("{} cases, {:?}", cases.len(), std::env::args().skip(1).collect::<Vec<_>>());
    cases.iter().for_each(|case| case());
}
#[test_case] fn passes() {}
#[test_case] fn reads_freed() { ${dangle} }`,
  })
  const { stdout, stderr, exitCode } = await tsmiri(['test', '--no-cache', '--', '--skip', 'none'], { cwd })
  expect(testLines(stdout), stderr).toEqual([
    'dangles ... FAILED',
    'is_ignored ... ignored',
    'made_bench ... FAILED',
    'made_test ... ok',
    'returns_an_error ... FAILED',
    'runs_once ... ok',
    'main ... FAILED',
  ])
  expect(stdout).toContain('2 cases, ["--skip", "none"]')
  expect(stdout.match(/error\[use-after-free\]/g)).toHaveLength(2)
  expect(exitCode).toBe(1)
})

test('a test that cannot be read fails the build', async () => {
  const cwd = temporaryFolder({
    'odd.rs': `#![feature(test, custom_test_frameworks)]
extern crate test;
struct Indirect;
impl std::ops::Deref for Indirect {
    type Target = test::TestDescAndFn;
    fn deref(&self) -> &Self::Target { todo!() }
}
#[test_case] static CASE: Indirect = Indirect;`,
  })
  const { stderr, exitCode } = await tsmiri(['test', 'odd.rs', '--edition=2021'], { cwd })
  expect([exitCode, stderr]).toEqual([2, expect.stringContaining('cannot run this kind of test')])
})

test('a target with `harness = false` gets its arguments, whatever they are', async () => {
  const own = (name: string) => `[[test]]\nname = "${name}"\nharness = false\n`
  const cwd = temporaryFolder({
    'Cargo.toml': manifest('demo', `[lib]\ndoctest = false\n${own('own')}${own('headless')}`),
    'src/lib.rs': '',
    'tests/own.rs': `fn main() {
    let args: Vec<_> = std::env::args().skip(1).collect();
    println!("got {}", args.join(" "));
    assert!(!args.contains(&"--ignored".into()));
}`,
    'tests/headless.rs': '#![no_main]\n#[no_mangle] extern "C" fn main() -> i32 { 1 }',
  })
  const run = (line: string) => tsmiri(['test', ...line.split(' ')], { cwd })

  const ignored = await run('--test own word -- --ignored')
  expect(testLines(ignored.stdout), ignored.stderr).toEqual(['main ... FAILED'])
  expect(ignored.stdout).toContain('repeat: tsmiri test -p demo --test own -- word --ignored')
  for (const words of ['--size 3 --help', '--list']) {
    const { stdout, exitCode } = await run(`--test own -- ${words}`)
    expect([exitCode, stdout]).toEqual([0, expect.stringContaining(`got ${words}`)])
  }
  expect((await run('--test own main -- --exact --nocapture')).stdout).toContain('got --nocapture\n')

  const mixed = await run('-- --size 3')
  expect([mixed.exitCode, mixed.stderr]).toEqual([2, expect.stringMatching(/'--size'.*`--test NAME`/s)])
  const headless = await run('--test headless')
  expect([headless.exitCode, headless.stdout]).toEqual([1, expect.stringContaining('has no `main`')])
})

test('doctests run if they share a name or hold tests, and one that a `cfg` empties fails', async () => {
  const cwd = temporaryFolder({
    'Cargo.toml': manifest('demo'),
    'src/lib.rs': `pub struct S;
macro_rules! implement { ($($name:ident $code:literal)*) => { $(
    pub trait $name { fn f(); }
    impl $name for S { #[doc = $code] fn f() {} }
)* } }
implement!(A "~~~\\nassert!(true);\\n~~~" B "~~~\\nassert!(false);\\n~~~");
/// ~~~
/// #![cfg(not(miri))]
/// let _ = 1;
/// ~~~
pub fn emptied() {}
/// ~~~test_harness
/// #[test] #[should_panic] fn inner() { panic!() }
/// ~~~
/// ~~~test_harness
/// #[test] fn inner() { panic!() }
/// ~~~
pub fn with_tests() {}`,
  })
  const { stdout, stderr } = await tsmiri(['test', '--doc', '--no-cache'], { cwd })
  expect(
    testLines(stdout).map((line) => line.replace(/ \(line \d+\)/, '')),
    stderr,
  ).toEqual([
    'src/lib.rs - S::f ... ok',
    'src/lib.rs - S::f ... FAILED',
    'src/lib.rs - emptied ... FAILED',
    'src/lib.rs - with_tests ... ok',
    'src/lib.rs - with_tests ... FAILED',
    // From libtest's own output, in the report.
    'inner ... FAILED',
  ])
})
