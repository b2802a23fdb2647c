import type { OutcomeName, UndefinedBehaviorKind } from './outcome.ts'

/** A thread's Rust frames as site numbers, outermost first. See `Sites`. */
export type Stack = readonly number[]

export interface FindingNote {
  message: string
  stack: Stack | null
  thread?: string
}

export interface FindingFacts {
  notes?: FindingNote[]
  /** What changes with the seed, such as addresses, goes here and never into the message. */
  details?: string[]
  help?: string[]
  /** Allocations whose history would explain this. The run is repeated with them watched. */
  watch?: number[]
  /** The addresses on which a pointer's story would explain this. */
  bytes?: { start: number; end: number }
  /** Where the bytes at fault lie in the store, from code that does not know their allocation. */
  storeIndex?: number
  /** Replaces the running thread's stack and name, where another thread is at fault. */
  stack?: Stack
  thread?: string
}

/** Thrown to end a run. It is no `Error`: a JavaScript stack would be costly and say nothing. */
export class Finding {
  readonly outcome: Exclude<OutcomeName, 'pass' | 'panic' | 'internal'>
  readonly kind: UndefinedBehaviorKind | undefined
  readonly message: string
  readonly facts: FindingFacts

  constructor(
    outcome: Finding['outcome'],
    kind: UndefinedBehaviorKind | undefined,
    message: string,
    facts: FindingFacts = {},
  ) {
    this.outcome = outcome
    this.kind = kind
    this.message = message
    this.facts = facts
  }
}

export function undefinedBehavior(
  kind: UndefinedBehaviorKind,
  message: string,
  facts?: FindingFacts,
): Finding {
  return new Finding('ub', kind, message, facts)
}

export function unsupported(message: string, facts?: FindingFacts): Finding {
  return new Finding('unsupported', undefined, message, facts)
}

export function aborted(message: string, facts?: FindingFacts): Finding {
  return new Finding('abort', undefined, message, facts)
}

export function limitReached(message: string, facts?: FindingFacts): Finding {
  return new Finding('limit', undefined, message, facts)
}

/** Thrown when the program ends the process by itself, as with `exit`. */
export class ProcessExit {
  readonly code: number

  constructor(code: number) {
    this.code = code
  }
}

/** Thrown while a Rust panic unwinds. The payload waits in `Thread.panicPayloads`. */
export const UNWINDING = Object.freeze({ unwinding: true })

/** "1 byte", "4 bytes". */
export function countOf(count: number | bigint, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`
}

export function hex(value: number | bigint): string {
  return `0x${value.toString(16)}`
}
