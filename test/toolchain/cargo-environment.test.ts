/** The `[env]` table of cargo's configuration. */
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { manifest, privateCache, temporaryFolder, testLines, tsmiri, writeFiles } from '../support/command.ts'

test('every source of [env] reaches a program, with `force` and `relative`', async () => {
  const folder = temporaryFolder({
    '.cargo/config.toml': `[env]
OUTER = { value = "data", relative = true }
NEAREST = "outer"
MIRIFLAGS = "-Zmiri-disable-isolation --cfg=configured"`,
    'more/extra.toml': '[env]\nFROM_FILE = "file"',
    'app/.cargo/config.toml': `[env]
NEAREST = "inner"
YIELDS = "config"
FORCED = { value = "config", force = true }
[target.x86_64-unknown-linux-gnu]
runner = "no-such-runner"
[target.aarch64-unknown-linux-gnu]
runner = ["no-such-runner"]`,
    'app/Cargo.toml': manifest('app', '[lints.rust]\nunexpected_cfgs = "allow"'),
    'app/src/main.rs': `fn main() {
    println!("{}", cfg!(configured));
    for name in ["OUTER", "NEAREST", "YIELDS", "FORCED", "FROM_FILE", "FROM_OPTION", "CARGO_PKG_NAME"] {
        println!("{}", std::env::var(name).unwrap());
    }
}`,
  })
  const { stdout, stderr } = await tsmiri(
    ['run', '--config', '../more/extra.toml', '--config', 'env.FROM_OPTION="a\u2028b"'],
    // The path of this cache, and so of the exporter, has a space.
    { cwd: join(folder, 'app'), env: { YIELDS: 'shell', FORCED: 'shell', TSMIRI_CACHE_DIR: privateCache() } },
  )
  const expected = ['true', join(folder, 'data'), 'inner', 'shell', 'config', 'file', 'a\u2028b', 'app']
  expect(stdout.split('\n'), stderr).toEqual(expected)
})

test("[env]'s MIRIFLAGS decide a test's verdict, and no cache outlives a change to the table", async () => {
  const cwd = temporaryFolder({
    'Cargo.toml': manifest('app'),
    'src/lib.rs': `/// \`\`\`
/// assert_eq!(env!("BUILT"), "one");
/// \`\`\`
pub fn documented() {}
#[test] fn casts() { let _pointer = std::hint::black_box(8usize) as *const u8; }
#[test] fn reads() { assert_eq!(std::env::var("READ").unwrap(), "one") }`,
  })
  async function failing(table: string, env = {}) {
    writeFiles(cwd, { '.cargo/config.toml': `[env]\n${table}` })
    const { stdout, stderr } = await tsmiri(['test'], { cwd, env })
    expect(testLines(stdout), stderr).toHaveLength(3)
    return testLines(stdout).flatMap((line) => /(\w+)(?: \(line 1\))? \.\.\. FAILED/.exec(line)?.[1] ?? [])
  }
  const [forward, strict] = ['-Zmiri-env-forward=READ', '-Zmiri-env-forward=READ -Zmiri-strict-provenance']
  const ones = 'READ = "one"\nBUILT = "one"'
  expect(await failing(`${ones}\nMIRIFLAGS = "${strict}"`, { MIRIFLAGS: forward })).toEqual([])
  expect(await failing(`${ones}\nMIRIFLAGS = "${strict}"`)).toEqual(['casts'])
  const forced = `${ones}\nMIRIFLAGS = { value = "${strict}", force = true }`
  expect(await failing(forced, { MIRIFLAGS: forward })).toEqual(['casts'])
  expect(await failing(`READ = "two"\nBUILT = "two"\nMIRIFLAGS = "${forward}"`)).toEqual([
    'reads',
    'documented',
  ])

  const wrong = await tsmiri(['test', '--config', 'env.MIRIFLAGS="-Zmiri-tree-borows"'], { cwd })
  expect([wrong.exitCode, wrong.stderr]).toEqual([
    2,
    expect.stringContaining('the nearest is `-Zmiri-tree-borrows`'),
  ])
})
