/** The signatures of the `llvm.*` functions, as the source of `core::arch` declares them. */
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { globSync } from 'glob'

export interface Lane {
  readonly kind: 'i' | 'u' | 'f'
  readonly bits: number
}

export type OperandType =
  | { readonly shape: 'scalar' | 'vector'; readonly lane: Lane; readonly size: number }
  | { readonly shape: 'pointer'; readonly size: number }

export interface Signature {
  readonly operands: readonly OperandType[]
  /** None, one, or the fields of a tuple. */
  readonly results: readonly OperandType[]
}

/** A pointer operand is the middle of so many bytes. The test draws them, and compares them after the call. */
export const REGION_SIZE = 256

function parseType(text: string): OperandType {
  if (text.startsWith('*')) return { shape: 'pointer', size: REGION_SIZE }
  const plain = text
    .replace(/^__m(\d+)([di]?)$/, (_, width, letter) =>
      letter === '' ? `f32x${width / 32}` : `${letter === 'd' ? 'f' : 'i'}64x${width / 64}`,
    )
    .replace(/^(u|i)i?nt(\w+)_t$/, '$1$2')
    .replace(/^p64$/, 'u64')
  const [, kind, bits, count] = /^([iuf])(\d+)(?:x(\d+))?$/.exec(plain) ?? []
  if (!kind) throw new Error(`the test knows no type \`${text}\``)
  const lane = { kind: kind as Lane['kind'], bits: Number(bits) }
  return { shape: count ? 'vector' : 'scalar', lane, size: (lane.bits / 8) * Number(count ?? 1) }
}

/** Such as `a: i16x8, b: i16x8 -> i8x16`. The names are optional. */
function parseSignature(text: string): Signature {
  const [operands, results = []] = text.split('->').map((list) =>
    list
      .replace(/\w+:|[()]/g, '')
      .split(',')
      .map((type) => type.trim())
      .filter(Boolean)
      .map(parseType),
  )
  return { operands, results }
}

/** LLVM has these, but `core::arch` now writes them in portable SIMD. LLVM refuses a wrong signature. */
function undeclared(name: string): string | undefined {
  const [, count, bits] = /\.v(\d+)i(\d+)$/.exec(name) ?? []
  const named = `i${bits}x${count}`
  if (name.includes('.ctpop.')) return `${named} -> ${named}`
  if (name.includes('.addp.')) return `${named}, ${named} -> ${named}`
  const width = name.endsWith('.512') ? 512 : /\.avx2\.|\.256$/.test(name) ? 256 : 128
  const vector = (lane: string) => `${lane}x${width / Number(lane.slice(1))}`
  const binary = (lane: string, result: string) => `${vector(lane)}, ${vector(lane)} -> ${result}`
  if (/\.pack[su]swb/.test(name)) return binary('i16', vector('i8'))
  if (/\.pack[su]sdw/.test(name)) return binary('i32', vector('i16'))
  if (/\.ph(add|sub)\.sw/.test(name)) return binary('i16', vector('i16'))
  if (/\.ptest[zc]/.test(name)) return binary('i64', 'i32')
  if (/\.vtest[zc]\.p[sd]/.test(name)) return binary(name.endsWith('s') ? 'f32' : 'f64', 'i32')
  return undefined
}

/** Gives the signature of a name, and throws if it has none. */
export function readSignatures(librarySource: string): (name: string) => Signature {
  const cwd = join(librarySource, 'stdarch/crates/core_arch/src')
  const declaration = /link_name = "(llvm\.[^"]+)"(?=[^;]*?\bfn \w+(\([^;]*);)/g
  const declared = new Map(
    globSync('{x86,x86_64,aarch64,arm_shared}/**/*.rs', { cwd, absolute: true })
      .sort()
      .flatMap((path) => [...readFileSync(path, 'utf8').matchAll(declaration)])
      .map(([, name, text]) => [name, text]),
  )
  return (name) => {
    const text = declared.get(name) ?? undeclared(name)
    if (text === undefined)
      throw new Error(`\`core::arch\` does not declare \`${name}\`; give its signature here`)
    return parseSignature(text)
  }
}
