import { createCipheriv, createHash } from 'node:crypto'
import { expect, test } from 'vitest'
import type { Bundle } from '../../src/bundle/bundle.ts'
import type { Type } from '../../src/bundle/types.ts'
import { llvmIntrinsics } from '../../src/engine/intrinsics/llvm.ts'
import { sequence } from '../../src/engine/intrinsics/simd/instruction.ts'
import { laneCodecs } from '../../src/engine/intrinsics/simd/lanes.ts'
import type { Blob } from '../../src/engine/memory/blob.ts'
import { invoke } from '../../src/engine/values/slots.ts'
import { outcomeOf, scalarType } from './support.ts'

const vectorType = { kind: 'struct', role: 'simd', size: 16 } as Type
const u32 = scalarType('u32')
const FEATURES = ['aes', 'crc', 'sha', 'sha2', 'sse4.2']

function run(symbol: string, args: (Blob | number)[], result: Type, features = FEATURES) {
  const name = `llvm.${symbol}`
  const bundle = { manifest: { target: { features } } } as unknown as Bundle
  const parameters = args.map((arg) => (typeof arg === 'number' ? u32 : vectorType))
  // No instruction uses the program.
  const call = {
    name,
    bundle,
    program: undefined as never,
    generics: [],
    typeArguments: [],
    parameters,
    result,
  }
  return invoke(llvmIntrinsics()[name](call), args)
}

/** Runs an instruction on vectors that are given as lanes of one type. */
function on(type: 'u8' | 'u32') {
  const codec = laneCodecs[type]
  return (symbol: string, ...args: (number[] | number)[]): number[] => {
    const slots = args.map((arg) => (typeof arg === 'number' ? arg : codec.pack(arg, 16)))
    return codec.unpack(run(symbol, slots, vectorType) as Blob, 16 / codec.size)
  }
}

const onBytes = on('u8')
const onWords = on('u32')
const xor = (a: number[], b: number[]) => a.map((value, lane) => value ^ b[lane])

test('the AES instructions of both architectures encrypt and decrypt as OpenSSL does', () => {
  const keys = [[...Buffer.from('a key of 16 byte')]]
  for (const constant of [1, 2, 4, 8, 16, 32, 64, 128, 0x1b, 0x36]) {
    const last = keys[keys.length - 1]
    const next = onBytes('x86.aesni.aeskeygenassist', last, constant).slice(12)
    for (const [index, byte] of last.entries()) next.push(byte ^ next[index])
    keys.push(next.slice(4))
  }
  const plain = [...Buffer.from('and one block...')]
  const secret = [...createCipheriv('aes-128-ecb', Buffer.from(keys[0]), null).update(Buffer.from(plain))]
  const middle = keys.slice(1, 10)

  const encrypting = middle.reduce(
    (state, key) => onBytes('x86.aesni.aesenc', state, key),
    xor(plain, keys[0]),
  )
  expect(onBytes('x86.aesni.aesenclast', encrypting, keys[10])).toEqual(secret)
  const decrypting = middle.reduceRight(
    (state, key) => onBytes('x86.aesni.aesdec', state, onBytes('x86.aesni.aesimc', key)),
    xor(secret, keys[10]),
  )
  expect(onBytes('x86.aesni.aesdeclast', decrypting, keys[0])).toEqual(plain)

  const armEncrypting = keys
    .slice(0, 9)
    .reduce(
      (state, key) => onBytes('aarch64.crypto.aesmc', onBytes('aarch64.crypto.aese', state, key)),
      plain,
    )
  expect(xor(onBytes('aarch64.crypto.aese', armEncrypting, keys[9]), keys[10])).toEqual(secret)
  const armDecrypting = middle.reduceRight(
    (state, key) =>
      onBytes(
        'aarch64.crypto.aesd',
        onBytes('aarch64.crypto.aesimc', xor(state, key)),
        sequence(16, () => 0),
      ),
    onBytes('aarch64.crypto.aesd', secret, keys[10]),
  )
  expect(xor(armDecrypting, keys[0])).toEqual(plain)
})

test('the SHA-256 instructions of both architectures hash as OpenSSL does', () => {
  const primes = sequence(310, (index) => index + 2).filter((n, _, all) =>
    all.every((d) => d >= n || n % d !== 0),
  )
  const fractionBits = (value: number) => ((value % 1) * 2 ** 32) >>> 0
  const initial = primes.slice(0, 8).map(Math.sqrt).map(fractionBits)
  const words = [
    [0x61626380, 0, 0, 0],
    [0, 0, 0, 0],
    [0, 0, 0, 0],
    [0, 0, 0, 24],
  ]
  for (let row = 0; row < 12; row++) {
    const [a, b, c, d] = words.slice(row)
    words.push(onWords('aarch64.crypto.sha256su1', onWords('aarch64.crypto.sha256su0', a, b), c, d))
    const sums = onWords('x86.sha256msg1', a, b).map((sum, lane) => sum + [...c, ...d][lane + 1])
    expect(onWords('x86.sha256msg2', sums, d)).toEqual(words[row + 4])
  }

  let [abcd, efgh] = [initial.slice(0, 4), initial.slice(4)]
  const x86Half = (at: number) => [efgh[at + 1], efgh[at], abcd[at + 1], abcd[at]]
  for (const [row, four] of words.entries()) {
    const inputs = four.map((word, lane) => word + fractionBits(Math.cbrt(primes[4 * row + lane])))
    const afterTwo = onWords('x86.sha256rnds2', x86Half(2), x86Half(0), inputs)
    ;[abcd, efgh] = [
      onWords('aarch64.crypto.sha256h', abcd, efgh, inputs),
      onWords('aarch64.crypto.sha256h2', efgh, abcd, inputs),
    ]
    expect(afterTwo).toEqual(x86Half(2))
  }
  const digest = [...abcd, ...efgh].map((word, index) =>
    ((word + initial[index]) >>> 0).toString(16).padStart(8, '0'),
  )
  expect(digest.join('')).toBe(createHash('sha256').update('abc').digest('hex'))
})

test.each([
  ['x86.sse42.crc32.32.8', 0xe3069283],
  ['aarch64.crc32cb', 0xe3069283],
  ['aarch64.crc32b', 0xcbf43926],
])('%s gives the check value of its CRC', (symbol, check) => {
  const crc = Buffer.from('123456789').reduce(
    (state, byte) => run(symbol, [state, byte], u32) as number,
    0xffffffff,
  )
  expect(~crc >>> 0).toBe(check)
})

test('a string comparison finds a substring, even one that the end cuts off', () => {
  const text = (characters: string) => laneCodecs.u8.pack([...Buffer.from(characters.padEnd(16, '\0'))], 16)
  const find = (needle: string) =>
    run('x86.sse42.pcmpistri128', [text(needle), text('one, two, and th'), 0b1100], u32)
  expect(['two', 'three', 'four'].map(find)).toEqual([5, 14, 16])
})

test('a table lookup gives zero past the end of the table', () => {
  const table = sequence(16, (lane) => 100 + lane)
  expect(
    onBytes(
      'aarch64.neon.tbl1.v16i8',
      table,
      sequence(16, (lane) => 5 * lane),
    ).slice(0, 5),
  ).toEqual([100, 105, 110, 115, 0])
})

test('a sum of signed bytes has sixteen bits', () => {
  const bytes = laneCodecs.i8.pack(
    sequence(16, () => -1),
    16,
  )
  expect(run('aarch64.neon.saddlv.i32.v16i8', [bytes], u32)).toBe(0xfff0)
})

test('a missing target feature, or a wrong signature, is undefined behaviour', () => {
  expect(outcomeOf(() => run('aarch64.crc32b', [0, 0], u32))).toBe(0)
  expect(outcomeOf(() => run('aarch64.crc32b', [0, 0], u32, []))).toBe('ub')
  expect(outcomeOf(() => run('aarch64.crc32b', [0], u32))).toBe('ub')
})

test('a doubling multiply keeps the high half, rounded or not, and saturates', () => {
  const [a, b] = [
    [2 ** 31, 2 ** 30, -3, 2 ** 31 - 1],
    [2 ** 31, 3, 2 ** 30, 2 ** 31 - 1],
  ]
  const highHalves = (name: string) => onWords(`aarch64.neon.${name}.v4i32`, a, b).map((lane) => lane | 0)
  expect(highHalves('sqdmulh')).toEqual([2 ** 31 - 1, 1, -2, 2 ** 31 - 2])
  expect(highHalves('sqrdmulh')).toEqual([2 ** 31 - 1, 2, -1, 2 ** 31 - 2])
})
