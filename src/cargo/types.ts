/** What a build takes and gives. All paths that come out are absolute. */

export type SetupRoute = 'rustup' | 'source'

export interface SetupOptions {
  /** By default the one that is set up already; failing that rustup, and the source if rustup fails. */
  route?: SetupRoute
  /** False throws `toolchain-missing` instead of getting the compiler, which can take many minutes. */
  setUp?: boolean
  /** Told of each stage of set-up as it begins, with how long it will take. */
  onProgress?(message: string): void
  /** Told how far that stage has come. */
  onDetail?(message: string): void
  signal?: AbortSignal
}

export interface BuildOptions extends SetupOptions {
  /** A target triple; the host's by default. */
  target?: string
  /** For the final crates only, not their dependencies. */
  rustcFlags?: readonly string[]
  /** What relative paths start from, and where cargo looks for its configuration (without it, beside `path`). */
  cwd?: string
  /** Receives what cargo and rustc print, as they print it. */
  onOutput?(text: string): void
  color?: boolean
  /** Told, as the build begins, of bundles that are likely to have the same bases as those that it gives. */
  onLikelyBundles?(paths: readonly string[]): void
}

export interface CrateOptions extends BuildOptions {
  /** A `Cargo.toml` or its folder. By default cargo searches from `cwd`. */
  path?: string
  /** Which targets to build, and how: as `cargo test` does (the default), or as `cargo run` or `cargo build`. */
  mode?: 'test' | 'run' | 'build'
  /** Cargo's own options, such as `--workspace`, `--lib`, `--doc` or `--features=a`. */
  cargoArgs?: readonly string[]
  /** As cargo's `--target-dir`. The build uses the folder `tsmiri` in it. */
  targetFolder?: string
  /** Takes the place of `rustcFlags` once cargo's `[env]`, which may set `MIRIFLAGS`, is known. */
  rustcFlagsUnder?(configured: Readonly<Record<string, string>>): readonly string[]
  /** Told of each bundle of tests as soon as it is built, with cargo's `[env]`. The build may still fail. */
  onTestBundle?(path: string, configured: Readonly<Record<string, string>>): void
  /** Told of the tests that cargo would run, but that cannot go into a bundle. */
  onNativeTests?(tests: NativeTests): void
}

export interface FileOptions extends BuildOptions {
  /** Build the file's `#[test]` functions, not its `main`. */
  test?: boolean
}

/** What cargo tests or runs as one: a library, a binary, an integration test, or a library's doctests. */
export interface TargetFacts {
  /** With its version if the name alone is ambiguous. For a single file, its crate's name. */
  package: string
  /** The folder of the package's `Cargo.toml`, where cargo would run its tests. */
  packageRoot: string
  name: string
  kind: 'lib' | 'bin' | 'test' | 'bench' | 'example' | 'doctest'
  /** The crate's root, such as `src/lib.rs`. */
  rootFile: string
  /** What the paths of the user's files in the bundle are relative to. */
  workspaceRoot: string
  /** A change to one of these needs a new build: sources and manifests, those of path dependencies too. */
  sourceFiles: string[]
  /** The variables that cargo would set for the running program, such as `CARGO_MANIFEST_DIR` and those of `[env]`. */
  environment: Record<string, string>
}

export interface BuiltTarget extends TargetFacts {
  bundlePath: string
}

/** The unit tests or doctests of a proc macro, which cargo compiles to the host's machine code. */
export interface NativeTests extends TargetFacts {
  /** The triple that the other targets are built for. */
  triple: string
  names: string[]
}
