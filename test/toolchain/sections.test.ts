/** A section gathers its statics from every crate, in the way of each system's linker. */
import { expect, test } from 'vitest'
import { manifest, temporaryFolder, tsmiri } from '../support/command.ts'

const entry = (name: string, value: number, attribute = '#[used]') => `${attribute}
#[cfg_attr(target_os = "linux", link_section = "weights")]
#[cfg_attr(target_os = "macos", link_section = "__DATA,__weights,regular,no_dead_strip")]
#[cfg_attr(windows, link_section = ".weights$b")]
static ${name}: u16 = ${value};`

/** On Windows the ends are private statics without `#[used]`, which only the walk finds. */
const library = `${entry('OF_LIBRARY', 30)}
#[cfg(not(windows))]
extern "Rust" {
    #[cfg_attr(target_os = "linux", link_name = "__start_weights")]
    #[cfg_attr(target_os = "macos", link_name = "\\x01section$start$__DATA$__weights")]
    static START: [u16; 0];
    #[cfg_attr(target_os = "linux", link_name = "__stop_weights")]
    #[cfg_attr(target_os = "macos", link_name = "\\x01section$end$__DATA$__weights")]
    static STOP: [u16; 0];
}
#[cfg(windows)] #[link_section = ".weights$c"] static STOP: [u16; 0] = [];
#[cfg(windows)] #[link_section = ".weights$a"] static START: [u16; 0] = [];
pub fn weights() -> &'static [u16] {
    let (start, stop) = const { ((&raw const START).cast::<u16>(), (&raw const STOP).cast::<u16>()) };
    unsafe { std::slice::from_raw_parts(start, stop.offset_from_unsigned(start)) }
}`

const main = `${entry('A', 1)} ${entry('NAMED', 2, '')} ${entry('UNNAMED', 3, '')}
#[cfg(target_os = "macos")]
extern "Rust" {
    #[link_name = "\\x01section$start$__DATA$__empty"] static START: [u64; 0];
    #[link_name = "\\x01section$end$__DATA$__empty"] static STOP: [u64; 0];
}
fn main() {
    #[cfg(target_os = "macos")]
    assert_eq!(&raw const START, &raw const STOP);
    assert!(std::ptr::eq(&NAMED, &registry::weights()[1]));
    print!("{:?}", registry::weights());
}`

test.each([
  'x86_64-unknown-linux-gnu',
  's390x-unknown-linux-gnu',
  'aarch64-apple-darwin',
  'x86_64-pc-windows-msvc',
])('on %s', async (target) => {
  const cwd = temporaryFolder({
    'Cargo.toml': manifest('gathering', '[dependencies]\nregistry = { path = "registry" }'),
    'src/main.rs': main,
    'registry/Cargo.toml': manifest('registry'),
    'registry/src/lib.rs': library,
  })
  const { stdout, stderr } = await tsmiri(['run', '--target', target], { cwd })
  expect(stdout, stderr).toBe('[1, 2, 30]')
})
