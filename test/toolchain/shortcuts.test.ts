/** What the programs of `fixtures/shortcuts` cannot show: a dependency's code, and a crate's own flags. */
import { expect, test } from 'vitest'
import { manifest, temporaryFolder, tsmiri } from '../support/command.ts'

const tiers = ['-Ztsmiri-disable-optimizations', '-Ztsmiri-optimize-after=1000', '-Ztsmiri-optimize-after=0']

// The exporter shortens the code of a dependency, which must not lose the storage of what is dropped.
const library = `
pub fn replace<T>(make: impl Fn() -> T, look: impl Fn()) {
    let mut _value = make();
    _value = make();
    look();
}
pub fn replace_in_turns<T>(make: impl Fn() -> T, look: impl Fn()) {
    for _ in 0..2 {
        let mut _value = make();
        _value = make();
        look();
    }
}
pub fn replace_in_scope<T>(make: impl Fn() -> T, look: impl Fn()) {
    {
        let mut _value = make();
        _value = make();
    }
    look();
}`

const program = `
static mut KEPT: *const u32 = std::ptr::null();
struct Keeps(u32);
impl Drop for Keeps {
    fn drop(&mut self) { unsafe { KEPT = &raw const self.0 } }
}
fn main() {
    let look = || eprint!("{} ", unsafe { *KEPT });
    library::replace(|| Keeps(1), look);
    library::replace_in_turns(|| Keeps(2), look);
    library::replace_in_scope(|| Keeps(3), look);
}`

test("a dependency's local outlasts its drop, and ends with its scope", async () => {
  const root = temporaryFolder({
    'app/Cargo.toml': manifest('app', '[dependencies]\nlibrary = { path = "../library" }'),
    'app/src/main.rs': program,
    'library/Cargo.toml': manifest('library'),
    'library/src/lib.rs': library,
  })
  for (const tier of tiers) {
    const { stderr } = await tsmiri(['run', '-Zmiri-disable-stacked-borrows', tier], { cwd: `${root}/app` })
    expect(stderr).toMatch(/1 2 2 \s*error\[use-after-free\]/)
  }
})

test('a panic that leaves an inlined call under `panic=abort` has the plain finding', async () => {
  const source = `
    unsafe extern "Rust" { fn miri_start_unwind(payload: *mut u8) -> !; }
    fn main() {
        let start = miri_start_unwind as unsafe fn(*mut u8) -> !;
        let start: fn(*mut u8) -> ! = unsafe { std::mem::transmute(start) };
        Some(std::ptr::null_mut()).map(start);
    }`
  const cwd = temporaryFolder({ 'main.rs': source })
  for (const tier of tiers) {
    const { stderr } = await tsmiri(['run', 'main.rs', '--edition=2024', '-Cpanic=abort', tier], { cwd })
    expect(stderr).toContain('error[invalid-call]: a panic unwinds out of a call that was declared not to')
  }
})
