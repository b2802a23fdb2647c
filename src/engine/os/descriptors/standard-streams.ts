// biome-ignore-all lint/correctness/useYield: these never block, but share an interface with those that do
import type { Machine } from '../../runtime/machine.ts'
import type { Routine } from '../../threads/routine.ts'
import { hostIfAllowed, requireHost } from '../isolation.ts'
import { type ByteSource, Description, WRITABLE } from './description.ts'

export class StandardInput extends Description {
  readonly name = 'standard input'
  override access = 'O_RDONLY' as const

  override *read(size: number): Routine<Uint8Array> {
    return requireHost(this.machine, 'reading standard input').readInput(size)
  }

  override isTerminal(): boolean {
    return hostIfAllowed(this.machine)?.isTerminal('stdin') ?? false
  }
}

class StandardOutput extends Description {
  readonly name: string
  override access = 'O_WRONLY' as const
  private readonly stream: 'stdout' | 'stderr'

  constructor(machine: Machine, stream: 'stdout' | 'stderr') {
    super(machine)
    this.name = stream === 'stdout' ? 'standard output' : 'standard error'
    this.stream = stream
  }

  override *write(size: number, source: ByteSource): Routine<number> {
    const bytes = source(size)
    if (!this.machine.options.muteOutput) this.machine.host.write(this.stream, bytes)
    return size
  }

  override readiness(): number {
    return WRITABLE
  }

  override isTerminal(): boolean {
    return hostIfAllowed(this.machine)?.isTerminal(this.stream) ?? false
  }
}

export function standardStreams(machine: Machine): Description[] {
  return [
    new StandardInput(machine),
    new StandardOutput(machine, 'stdout'),
    new StandardOutput(machine, 'stderr'),
  ]
}
