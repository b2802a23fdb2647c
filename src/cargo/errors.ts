export type BuildErrorCode =
  /** Set-up has not been done, and the caller did not allow it. The message names the command. */
  | 'toolchain-missing'
  | 'setup-failed'
  | 'unknown-target'
  /** No such file, no `Cargo.toml`, or nothing in it to run. */
  | 'not-found'
  /** rustc or cargo refused. */
  | 'compile-failed'
  | 'rust-too-new'
  /** Something that cargo would test did not become a bundle, and a pass would say nothing of it. */
  | 'tests-lost'
  /** The disk is full, or a folder may not be written to. */
  | 'file-system'

/** A failure that is the user's to mend. Its message is complete, and its stack is of no use to them. */
export class BuildError extends Error {
  override readonly name = 'BuildError'
  readonly code: BuildErrorCode
  /** What rustc or cargo printed. It has already been through `onOutput`, if that was given. */
  readonly output: string
  /** Files that took part in the failed build, as far as they are known: a watcher should keep them. */
  readonly sourceFiles: readonly string[]

  constructor(code: BuildErrorCode, message: string, output = '', sourceFiles: readonly string[] = []) {
    super(message)
    this.code = code
    this.output = output
    this.sourceFiles = sourceFiles
  }
}
