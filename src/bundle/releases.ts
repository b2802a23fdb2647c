/** The releases of Rust that tsmiri knows. Set-up, the caches and the reader of bundles all go by this table. */

export interface Release {
  readonly rust: string
  /** The versions of the bundle format that its exporter has written, oldest first. */
  readonly formats: readonly number[]
  /** Debian's packages of it, the compiler first, and of the LLVM that it is linked with. */
  readonly debian: { readonly packages: readonly string[]; readonly llvm: string }
  /** What `library/Cargo.toml` asks of a build: the features of `std`, and the crates that it patches in. */
  readonly library: { readonly features: readonly string[]; readonly patches: readonly string[] }
}

/** Oldest first. The bundles of each are read, and the last one builds. */
export const releases: readonly Release[] = [
  {
    rust: '1.96.0',
    formats: [1, 2, 3],
    debian: {
      // Clippy is small, and no other can check the exporter.
      packages: [
        'rustc-web',
        'libstd-rust-web-1.96',
        'libstd-rust-web-dev',
        'rust-web-src',
        'rust-web-clippy',
      ],
      llvm: 'libllvm22',
    },
    library: {
      features: ['panic-unwind', 'backtrace'],
      patches: ['rustc-std-workspace-core', 'rustc-std-workspace-alloc', 'rustc-std-workspace-std'],
    },
  },
]

/** The one release whose crates the exporter builds against. */
export const currentRelease: Release = releases[releases.length - 1]
