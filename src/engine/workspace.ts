/**
 * The project's files, for the file system in memory to start from. They are only read, and each question keeps
 * its first answer, so a run that is repeated sees the same ones.
 *
 * A path here is a list of names below the root, of which all but the last are directories. The host follows no
 * link: the engine does, in its own tree, where there is nothing else of the host's to reach.
 */
export interface Workspace {
  place(): WorkspacePlace
  /** Null if there is none, or it is a device, a pipe or a socket. */
  entry(path: readonly string[]): WorkspaceEntry | null
  /** Sorted. */
  names(directory: readonly string[]): string[]
  /** The caller must not change the bytes. */
  content(file: readonly string[]): Uint8Array
}

export interface WorkspacePlace {
  /** The absolute path of the root, with no link in it. */
  root: string
  /** The same folder, as cargo names it to the program. */
  knownAs: string
  /** Where the program starts. */
  start: string[]
}

/** Times, owners and most permissions are left out, since they differ from one checkout to the next. */
export type WorkspaceEntry =
  | { kind: 'directory' }
  | { kind: 'file'; size: number; isExecutable: boolean }
  | { kind: 'symlink'; target: string }
