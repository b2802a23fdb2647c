import type { Annotation } from '../bundle/bundle.ts'
import { type Outcome, type UndefinedBehaviorKind, undefinedBehaviorKinds } from '../engine/outcome.ts'

const expectableOutcomes = ['ub', 'leak', 'deadlock', 'abort', 'panic', 'unsupported', 'limit'] as const

/** The finding that a test must end with. */
export interface Expectation {
  outcome: (typeof expectableOutcomes)[number]
  kind?: UndefinedBehaviorKind
  /** A part of the finding's message. */
  message?: string
  /** Also compare the report with a stored snapshot, in Vitest and Jest. */
  snapshot?: boolean
}

/** A wrong annotation or override. It fails only the test that has it. */
export class AnnotationError extends Error {
  override readonly name = 'AnnotationError'
}

function oneOf<T extends string>(value: string, valid: readonly T[], what: string): T {
  const found = valid.find((item) => item === value)
  if (!found) throw new AnnotationError(`\`${value}\` is not ${what}; use one of ${valid.join(', ')}`)
  return found
}

function undefinedBehaviorKind(name: string): UndefinedBehaviorKind {
  return oneOf(name, undefinedBehaviorKinds, 'a kind of undefined behaviour')
}

/** Types do not hold a config file that is plain JavaScript. */
export function checkExpectation(expectation: Expectation): Expectation {
  oneOf(expectation.outcome, expectableOutcomes, 'a finding that a test can expect')
  if (expectation.kind !== undefined) undefinedBehaviorKind(expectation.kind)
  return expectation
}

/** Reads the arguments of `tsmiri::expect(ub = "aliasing", message = "…", snapshot)`. */
export function parseExpectation(args: Annotation['args']): Expectation {
  const findings: Expectation[] = []
  const rest: Pick<Expectation, 'message' | 'snapshot'> = {}
  for (const { key, value } of args) {
    if (key === 'snapshot' && value === null) rest.snapshot = true
    else if (key === 'message' && value !== null) rest.message = value
    else {
      const outcome = oneOf(key ?? `"${value}"`, expectableOutcomes, 'a finding that a test can expect')
      if (value === null) findings.push({ outcome })
      else if (outcome === 'ub') findings.push({ outcome, kind: undefinedBehaviorKind(value) })
      else findings.push({ outcome, message: value })
    }
  }
  const [finding] = findings
  if (!finding || findings.length > 1) {
    throw new AnnotationError('`tsmiri::expect` takes one finding, as in `tsmiri::expect(ub = "aliasing")`')
  }
  return { ...finding, ...rest }
}

export function meetsExpectation(outcome: Outcome, expected: Expectation): boolean {
  return (
    outcome.outcome === expected.outcome &&
    (expected.kind === undefined || outcome.kind === expected.kind) &&
    outcome.message.includes(expected.message ?? '')
  )
}
