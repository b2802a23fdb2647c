import type { Outcome, OutcomeName, UndefinedBehaviorKind } from '../engine/outcome.ts'
import { renderReport } from '../report/index.ts'
import {
  type AnyFilter,
  checkFilter,
  describeFilter,
  type FindingFilter,
  type LeakFilter,
  matchesFilter,
  type TextPattern,
  type UndefinedBehaviorFilter,
} from './filter.ts'
import { isOutcome, type RustRun } from './rust-run.ts'

export interface RustMatchers<R = void> {
  /** The run ended with nothing found, and with exit status 0. */
  toRunClean(): R
  toHaveUndefinedBehavior(kindOrFilter?: UndefinedBehaviorKind | UndefinedBehaviorFilter): R
  toLeak(filter?: LeakFilter): R
  /** A panic left `main` or the test, or the test returned `Err`. */
  toPanic(messageOrFilter?: TextPattern | FindingFilter): R
  toDeadlock(filter?: FindingFilter): R
}

/** The part of `this` that Vitest and Jest both give a matcher. */
interface MatcherContext {
  isNot?: boolean
}

interface MatcherResult {
  pass: boolean
  message(): string
}

/** These make no claim about the program, so they satisfy no matcher, negated or not. */
const inconclusive: readonly OutcomeName[] = ['unsupported', 'limit', 'internal']

function check(
  { isNot = false }: MatcherContext,
  received: unknown,
  wanted: string,
  holds: (outcome: Outcome) => boolean,
): MatcherResult {
  if (!isOutcome(received)) {
    const isPending = typeof (received as Promise<unknown> | null)?.then === 'function'
    throw new TypeError(
      `expected the result of \`run()\`, but got ${isPending ? 'a promise: await it' : typeof received}`,
    )
  }
  const isInconclusive = inconclusive.includes(received.outcome)
  return {
    pass: isInconclusive ? isNot : holds(received),
    message() {
      const report = (received as Partial<RustRun>).report ?? renderReport({ outcome: received })
      const ending = isInconclusive ? ', but the run reached no verdict' : ''
      return `expected the program ${isNot ? 'not ' : ''}to ${wanted}${ending}\n\n${report}\n`
    },
  }
}

function finding(name: OutcomeName, verb: string, ownKeys: readonly string[] = []) {
  return (context: MatcherContext, received: unknown, filter: AnyFilter = {}): MatcherResult => {
    checkFilter(filter, ownKeys)
    const holds = (outcome: Outcome) => outcome.outcome === name && matchesFilter(outcome, filter)
    return check(context, received, verb + describeFilter(filter), holds)
  }
}

const undefinedBehavior = finding('ub', 'have undefined behaviour', ['kind'])
const leak = finding('leak', 'leak', ['bytes', 'count'])
const panic = finding('panic', 'panic')
const deadlock = finding('deadlock', 'deadlock')

/** For `expect.extend`, in Vitest or Jest. */
export const matchers = {
  toRunClean(this: MatcherContext, received: unknown): MatcherResult {
    return check(this, received, 'run clean', ({ outcome, exitCode }) => outcome === 'pass' && !exitCode)
  },
  toHaveUndefinedBehavior(
    this: MatcherContext,
    received: unknown,
    filter?: UndefinedBehaviorKind | UndefinedBehaviorFilter,
  ): MatcherResult {
    return undefinedBehavior(this, received, typeof filter === 'string' ? { kind: filter } : filter)
  },
  toLeak(this: MatcherContext, received: unknown, filter?: LeakFilter): MatcherResult {
    return leak(this, received, filter)
  },
  toPanic(this: MatcherContext, received: unknown, filter?: TextPattern | FindingFilter): MatcherResult {
    return panic(this, received, isTextPattern(filter) ? { message: filter } : filter)
  },
  toDeadlock(this: MatcherContext, received: unknown, filter?: FindingFilter): MatcherResult {
    return deadlock(this, received, filter)
  },
}

/** Not by `instanceof`: a test may run in another realm than this module. */
function isTextPattern(value: unknown): value is TextPattern {
  return typeof value === 'string' || Object.prototype.toString.call(value) === '[object RegExp]'
}
