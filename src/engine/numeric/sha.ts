/** The steps of SHA-1 and SHA-256 (FIPS 180-4) that processors offer as instructions. Words are `i32`. */

export function rotateLeft(word: number, count: number): number {
  return (word << count) | (word >>> (32 - count))
}

function rotateRight(word: number, count: number): number {
  return rotateLeft(word, 32 - count)
}

type Mixer = (x: number, y: number, z: number) => number

export const choice: Mixer = (x, y, z) => (x & y) ^ (~x & z)
export const parity: Mixer = (x, y, z) => x ^ y ^ z
export const majority: Mixer = (x, y, z) => (x & y) ^ (x & z) ^ (y & z)

/** One round on the state `a` to `e`. `input` is the message word plus the round's constant. */
export function sha1Round([a, b, c, d, e]: readonly number[], mix: Mixer, input: number): number[] {
  return [(rotateLeft(a, 5) + mix(b, c, d) + e + input) | 0, a, rotateLeft(b, 30), c, d]
}

/** One round on the state `a` to `h`. `input` is the message word plus the round's constant. */
export function sha256Round([a, b, c, d, e, f, g, h]: readonly number[], input: number): number[] {
  const first = h + (rotateRight(e, 6) ^ rotateRight(e, 11) ^ rotateRight(e, 25)) + choice(e, f, g) + input
  const second = (rotateRight(a, 2) ^ rotateRight(a, 13) ^ rotateRight(a, 22)) + majority(a, b, c)
  return [(first + second) | 0, a, b, c, (d + first) | 0, e, f, g]
}

/** The first part of four words of the message schedule: each word plus σ₀ of the next. */
export function sha256ScheduleStart(words: readonly number[], following: readonly number[]): number[] {
  return words.map((word, index) => {
    const next = index < 3 ? words[index + 1] : following[0]
    return (word + (rotateRight(next, 7) ^ rotateRight(next, 18) ^ (next >>> 3))) | 0
  })
}

/** The last part: adds to each partial sum σ₁ of the word two before it. */
export function sha256ScheduleEnd(sums: readonly number[], preceding: readonly number[]): number[] {
  const words = preceding.slice(2)
  for (const [index, partial] of sums.entries()) {
    const earlier = words[index]
    words.push((partial + (rotateRight(earlier, 17) ^ rotateRight(earlier, 19) ^ (earlier >>> 10))) | 0)
  }
  return words.slice(2)
}
