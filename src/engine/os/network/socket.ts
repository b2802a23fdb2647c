/** What all sockets have. Each run has a network of its own, and no socket of the host is ever opened. */
import type { Machine } from '../../runtime/machine.ts'
import type { Routine } from '../../threads/routine.ts'
import {
  type ByteSource,
  Description,
  FAILED,
  HUNG_UP,
  INPUT_ENDED,
  READABLE,
} from '../descriptors/description.ts'
import { type PosixError, SystemError } from '../system-error.ts'
import { type Family, type SocketAddress, wildcard } from './address.ts'
import { SocketSettings } from './settings.ts'

export type SocketType = 'SOCK_STREAM' | 'SOCK_DGRAM'

export interface SendOptions {
  readonly to?: SocketAddress
  readonly dontWait?: boolean
}

export interface ReceiveOptions {
  readonly peek?: boolean
  readonly waitForAll?: boolean
  readonly dontWait?: boolean
}

export interface Received {
  readonly bytes: Uint8Array
  /** Null over TCP, and for a sender that has no name. */
  readonly from: SocketAddress | null
  /** More than `bytes` holds, if the end of a datagram was cut off. */
  readonly wholeSize: number
}

export const NOTHING: Received = { bytes: new Uint8Array(), from: null, wholeSize: 0 }

/** The rules are Linux's. Where they ask `isLinux`, the other systems follow BSD. */
export abstract class Socket extends Description {
  readonly name = 'a socket'
  abstract readonly type: SocketType
  readonly family: Family
  local: SocketAddress
  remote: SocketAddress | null = null
  /** `lent` is a port that the system chose. */
  portClaim: 'none' | 'lent' | 'named' = 'none'
  settings = new SocketSettings()
  override takesEmptyTransfers = true
  protected override kind = 'socket' as const
  protected readonly isLinux = this.machine.target.os === 'linux'
  /** What went wrong between calls. It is reported once. */
  error: PosixError | null = null
  isInputShut = false
  isOutputShut = false

  constructor(machine: Machine, family: Family) {
    super(machine)
    this.family = family
    this.local = wildcard(family)
  }

  abstract get isListening(): boolean
  abstract bind(address: SocketAddress): void
  abstract listen(): void
  abstract accept(): Routine<Socket>
  abstract connect(to: SocketAddress): void
  abstract send(size: number, source: ByteSource, options: SendOptions): Routine<number>
  abstract receive(size: number, options: ReceiveOptions): Routine<Received>
  abstract shutDown(input: boolean, output: boolean): void

  /** Unlike `recv`, a `read` of no bytes neither waits nor takes a datagram. */
  override *read(size: number): Routine<Uint8Array> {
    return (size === 0 ? NOTHING : yield* this.receive(size, {})).bytes
  }

  override write(size: number, source: ByteSource): Routine<number> {
    return this.send(size, source, {})
  }

  peerAddress(): SocketAddress {
    if (!this.remote) throw new SystemError('ENOTCONN')
    return this.remote
  }

  takeError(): PosixError | null {
    const { error } = this
    this.error = null
    if (error) this.notify()
    return error
  }

  protected throwError(): void {
    const error = this.takeError()
    if (error) throw new SystemError(error)
  }

  protected checkFamily({ family }: SocketAddress): void {
    if (family === this.family) return
    // An IPv6 socket looks at the size first, and an IPv4 address is too short for it.
    throw new SystemError(this.family === 'AF_INET' ? 'EAFNOSUPPORT' : 'EINVAL')
  }

  /** How long a call may wait, in nanoseconds; null for ever. */
  protected patience(which: 'receiveTimeout' | 'sendTimeout', dontWait = false): bigint | null {
    return dontWait || this.nonblocking ? 0n : this.settings[which]
  }

  protected markShut(input: boolean, output: boolean): void {
    this.isInputShut ||= input
    this.isOutputShut ||= output
  }

  /** The part of readiness that comes of errors and of shutting down. */
  protected endings(): number {
    return (
      (this.error ? FAILED : 0) |
      (this.isInputShut ? READABLE | INPUT_ENDED : 0) |
      (this.isInputShut && this.isOutputShut ? HUNG_UP : 0)
    )
  }
}
