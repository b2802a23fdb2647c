/**
 * The one interface through which a run makes each choice that Rust and the system leave open. A run is a
 * function of its bundle, its options and the answers that it gets here.
 */
import { Random } from './random.ts'

/** What a choice is about. */
export type Subject =
  /** Which thread runs next, and for how long. */
  | 'schedule'
  /** Which store an atomic load reads: 0 is the latest, and each further one is older. */
  | 'store'
  /** Whether a weak compare-exchange fails though it found what it expected. */
  | 'spurious-failure'
  /** Where an allocation lies, and whether a freed address comes back. */
  | 'address'
  /** Whether an address that another thread freed comes back. */
  | 'address-across-threads'
  /** Which of its addresses a generic function or a vtable shows. */
  | 'copy'
  /** What the compiler says that it knows. */
  | 'hint'
  /** The sign and payload of a NaN, and rounding errors. */
  | 'float'
  | 'short-transfer'
  /** The system's random bytes, and the like. */
  | 'system'

/** An operation that other threads can notice. Two are independent if their objects differ, or both load. */
export interface SharedEvent {
  readonly thread: number
  readonly access: 'load' | 'store' | 'update' | 'fence' | 'acquire' | 'release'
  /** An atomic's allocation, or the lock, queue or thread that orders others. Null for a fence. */
  readonly object: object | null
  /** Of an atomic. */
  readonly address?: number
}

export interface Choices {
  /** A whole number from 0, and below `count`. */
  among(subject: Subject, count: number): number
  /** Whether something happens that the options give this likelihood. */
  whether(subject: Subject, likelihood: number): boolean
  /** Called at each such event while there are other threads to notice it. */
  notice?(event: SharedEvent): void
}

/** The `count` of a choice of 32 bits. */
export const ANY_WORD = 2 ** 32

/** At least 0, and less than 1. */
export function fraction(choices: Choices, subject: Subject): number {
  return choices.among(subject, ANY_WORD) / ANY_WORD
}

/** Each subject draws from its own stream, so that none disturbs another's. What a seed means rests on these names. */
const streamNames: Record<Subject, string> = {
  schedule: 'schedule',
  store: 'weak-memory',
  'spurious-failure': 'compare-exchange',
  address: 'addresses',
  'address-across-threads': 'address-reuse',
  copy: 'copies',
  hint: 'hints',
  float: 'floats',
  'short-transfer': 'short transfers',
  system: 'system',
}

/** Draws each answer at random. The same seed gives the same answers in every release. */
export class SeededChoices implements Choices {
  private readonly seed: number
  private readonly streams = new Map<Subject, Random>()

  constructor(seed: number) {
    this.seed = seed
  }

  among(subject: Subject, count: number): number {
    const random = this.streamOf(subject)
    if (subject !== 'store') return random.below(count)
    // As uniform as one draw, but one for each older store is what seeds have always meant.
    let chosen = 0
    for (let older = 1; older < count; older++) if (random.below(older + 1) === 0) chosen = older
    return chosen
  }

  whether(subject: Subject, likelihood: number): boolean {
    return this.streamOf(subject).chance(likelihood)
  }

  private streamOf(subject: Subject): Random {
    let random = this.streams.get(subject)
    if (random === undefined) {
      random = new Random(this.seed, streamNames[subject])
      this.streams.set(subject, random)
    }
    return random
  }
}
