/** What both routes of set-up lead to: the stock Rust release, and its compiler's crates to link against. */
import { delimiter, join } from 'node:path'
import type { Variables } from '../tool.ts'
import type { SetupOptions, SetupRoute } from '../types.ts'
import { mustRun } from './stage.ts'

export interface Compiler {
  route: SetupRoute
  /** The first line of `rustc -vV`. */
  version: string
  host: string
  /** Real programs, not rustup's proxies, which a project's `rust-toolchain.toml` would redirect. */
  rustc: string
  rustdoc: string
  cargo: string
  /** The source of the standard library. */
  librarySource: string
  /** Where `librustc_driver` and the other compiler crates are, unless they are in rustc's own sysroot. */
  compilerCrates: string | null
  sharedLibraryFolders: string[]
}

export const executableName = (name: string): string => (process.platform === 'win32' ? `${name}.exe` : name)

/** The variable that lets programs find the shared libraries in `folders`. */
export function librarySearchPath(folders: readonly string[]): Variables {
  const names: Variables = { darwin: 'DYLD_FALLBACK_LIBRARY_PATH', win32: 'PATH' }
  const name = names[process.platform] ?? 'LD_LIBRARY_PATH'
  return { [name]: [...folders, process.env[name]].filter(Boolean).join(delimiter) }
}

/** The fields of `rustc -vV`, with its first line as `version`. */
export async function describeRustc(rustc: string, env: Variables): Promise<Record<string, string>> {
  const [version, ...fields] = (await mustRun('run rustc', rustc, ['-vV'], { env })).trim().split('\n')
  return { version, ...Object.fromEntries(fields.map((field) => field.split(': '))) }
}

/**
 * Runs `cargo build --release` on one of tsmiri's own packages, into `target` beside its manifest. The user's
 * registry settings apply; their compiler flags, wrappers and profiles do not.
 */
export async function buildOwnPackage(
  build: { what: string; cargo: string; folder: string; args: readonly string[]; env: Variables },
  options: SetupOptions,
): Promise<void> {
  const isBuildSetting = (name: string) => /^(CARGO_(PROFILE_|BUILD_TARGET|INCREMENTAL)|TSMIRI_)/.test(name)
  const target = join(build.folder, 'target')
  const env: Variables = {
    ...Object.fromEntries(
      Object.keys(process.env)
        .filter(isBuildSetting)
        .map((name) => [name, undefined]),
    ),
    CARGO_TARGET_DIR: target,
    CARGO_BUILD_BUILD_DIR: target,
    CARGO_ENCODED_RUSTFLAGS: '',
    RUSTC_WRAPPER: '',
    RUSTC_WORKSPACE_WRAPPER: undefined,
    RUSTC_BOOTSTRAP: '1',
    ...build.env,
  }
  let built = 0
  const onLine = (line: string) => {
    if (line.startsWith('{"reason":"compiler-artifact"')) options.onDetail?.(`${++built} crates built`)
  }
  const args = ['build', '--release', '--message-format=json-render-diagnostics', ...build.args]
  await mustRun(`build ${build.what}`, build.cargo, args, {
    cwd: build.folder,
    env,
    onLine,
    signal: options.signal,
  })
}
