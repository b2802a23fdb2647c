/** What `setsockopt` has stored in a socket. */
export class SocketSettings {
  /** In nanoseconds; null waits for ever. */
  receiveTimeout: bigint | null = null
  sendTimeout: bigint | null = null
  linger = { isOn: false, seconds: 0 }
  /** The options that are one integer, by name. Those never set are missing. */
  integers = new Map<string, number>()

  isOn(name: 'SO_REUSEADDR' | 'SO_REUSEPORT' | 'IPV6_V6ONLY'): boolean {
    return Boolean(this.integers.get(name))
  }

  copy(): SocketSettings {
    return Object.assign(new SocketSettings(), this, { integers: new Map(this.integers) })
  }
}
