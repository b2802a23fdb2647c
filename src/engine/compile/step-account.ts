/** Adds up the steps and addresses that code uses, and pays for them only where something could see them. */
import type { ByteSize } from '../../bundle/ids.ts'
import type { Code } from '../code/scope.ts'
import type { Writer } from '../code/writer.ts'
import { register } from '../values/registers.ts'

export class StepAccount {
  /** See `keepFirstPayment`. */
  firstPayment = 0
  private readonly out: Writer
  private steps = 0
  private bytes: ByteSize = 0
  private keepsPayment = false

  constructor(out: Writer) {
    this.out = out
  }

  /** `bytes` are the addresses that locals would have had, so that no other allocation's changes. */
  owe(steps: number, bytes: ByteSize = 0): void {
    this.steps += steps
    this.bytes += bytes
  }

  /** The first payment comes before any branch. So a template can leave it to its caller. */
  keepFirstPayment(): void {
    this.keepsPayment = true
  }

  /** Due before a call, a branch, and the end of a path. */
  pay(): void {
    this.payBytes()
    if (this.keepsPayment) this.firstPayment = this.steps
    else if (this.steps > 0) this.out.emit(`${register.fuel}-=${this.steps}`)
    this.keepsPayment = false
    this.steps = 0
  }

  /** Due before a local takes the next address. */
  payBytes(): void {
    if (this.bytes > 0) this.out.emit(`${register.skippedBytes}+=${this.bytes}`)
    this.bytes = 0
  }

  /** An expression that pays the steps, and gives the fuel that is left. */
  fuelLeft(): Code {
    const { steps } = this
    this.steps = 0
    return steps > 0 ? `(${register.fuel}-=${steps})` : register.fuel
  }
}
