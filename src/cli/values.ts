/** Readers for the values of the command's own options. */
import { InvalidArgumentError } from 'commander'

export function positiveInteger(text: string): number {
  if (!/^[1-9]\d{0,5}$/.test(text)) throw new InvalidArgumentError('It must be a whole number of 1 or more.')
  return Number(text)
}

export function seconds(text: string): number {
  const value = Number(text)
  if (!(value > 0 && value <= 2_000_000))
    throw new InvalidArgumentError('It must be a number of seconds above 0.')
  return value
}

export interface Partition {
  /** From 1. */
  index: number
  count: number
}

export function partition(text: string): Partition {
  const [index, count] = (/^(?:count:|slice:)?(\d+)\/(\d+)$/.exec(text) ?? []).slice(1).map(Number)
  if (!(index >= 1 && index <= count))
    throw new InvalidArgumentError('It must be like 2/4: the second of four parts.')
  return { index, count }
}

/** For an option of which a second would silently replace the first. */
export function once(text: string, earlier?: string): string {
  if (earlier !== undefined && earlier !== text) throw new InvalidArgumentError('Give one at a time.')
  return text
}

export const collect = (text: string, earlier: string[] = []): string[] => [...earlier, text]
