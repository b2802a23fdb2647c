/** A seeded generator (sfc32). Each subsystem has a stream of its own, so that none disturbs another's. */
export class Random {
  // In a typed array, since 32-bit values in fields would be boxed on some builds of V8.
  private readonly state = new Int32Array(4)

  constructor(seed: number, stream: string) {
    let streamHash = 0
    for (const character of stream) streamHash = (Math.imul(streamHash, 31) + character.charCodeAt(0)) | 0
    this.state.set([seed, Math.floor(seed / 2 ** 32), streamHash, 1])
    for (let round = 0; round < 12; round++) this.int32()
  }

  int32(): number {
    const state = this.state
    const b = state[1]
    const c = state[2]
    const result = (state[0] + b + state[3]++) | 0
    state[0] = b ^ (b >>> 9)
    state[1] = c + (c << 3)
    state[2] = ((c << 21) | (c >>> 11)) + result
    return result
  }

  /** At least 0, and less than 1. */
  fraction(): number {
    return (this.int32() >>> 0) / 2 ** 32
  }

  below(bound: number): number {
    return Math.floor(this.fraction() * bound)
  }

  chance(probability: number): boolean {
    return this.fraction() < probability
  }
}
