/** A bundle that cannot be used: damaged, of a newer format, or past a limit. The message names the cause. */
export class BundleError extends Error {
  override readonly name = 'BundleError'
}
