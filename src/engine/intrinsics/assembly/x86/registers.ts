/** The names of x86's registers. The stack pointer has none here, since no memory is emulated behind it. */
import { flagNamed, type Register } from '../processor.ts'

/** The bits that each modifier of a placeholder stands for. */
const generalParts = { l: [0, 8], h: [8, 8], x: [0, 16], e: [0, 32], r: [0, 64] } as const
const vectorWidths = { x: 128, y: 256, z: 512 } as const

export function general(key: string, modifier: string): Register | null {
  if (!Object.hasOwn(generalParts, modifier)) return null
  const [offset, width] = generalParts[modifier as keyof typeof generalParts]
  return { kind: 'general', key, offset, width, clearsRest: width >= 32 }
}

export function vector(key: string, modifier: string): Register | null {
  if (!Object.hasOwn(vectorWidths, modifier)) return null
  const width = vectorWidths[modifier as keyof typeof vectorWidths]
  return { kind: 'vector', key, offset: 0, width, clearsRest: false }
}

/** The low bits of a register that an instruction uses without naming it. */
export function implied(key: 'ax' | 'bx' | 'cx' | 'dx', width: number): Register {
  return { kind: 'general', key, offset: 0, width, clearsRest: width >= 32 }
}

export function registerNamed(name: string): Register | null {
  const [, size, older] = /^([er]?)([abcd]x|[sd]i|bp)$/.exec(name) ?? []
  if (older) return general(older, size || 'x')
  const [, letter, half] = /^([abcd])([lh])$/.exec(name) ?? []
  if (letter) return general(`${letter}x`, half)
  if (/^([sd]i|bp)l$/.test(name)) return general(name.slice(0, 2), 'l')
  const [, newer, suffix] = /^(r(?:[89]|1[0-5]))([bwd]?)$/.exec(name) ?? []
  if (newer) return general(newer, { b: 'l', w: 'x', d: 'e' }[suffix] ?? 'r')
  const [, width, number] = /^([xyz])mm(\d\d?)$/.exec(name) ?? []
  return number ? vector(`xmm${number}`, width) : null
}

export const [CARRY, PARITY, ZERO_FLAG, SIGN, OVERFLOW] = ['CF', 'PF', 'ZF', 'SF', 'OF'].map(flagNamed)
