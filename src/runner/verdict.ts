/** Whether an outcome is the one that a test was meant to have. */
import type { Outcome } from '../engine/outcome.ts'
import { type Expectation, meetsExpectation } from './expectation.ts'
import type { TestPlan } from './plan.ts'

export interface Verdict {
  status: 'passed' | 'failed' | 'skipped'
  /** Why the test was skipped; or why it failed, where the outcome alone does not say. */
  reason?: string
}

const passed: Verdict = { status: 'passed' }
const failed = (reason?: string): Verdict => ({ status: 'failed', ...(reason && { reason }) })

/** The program ended with nothing found, and with status 0. */
export function isClean(outcome: Outcome): boolean {
  return outcome.outcome === 'pass' && !outcome.exitCode
}

function describe({ outcome, kind }: Pick<Outcome, 'outcome' | 'kind'>): string {
  return kind ? `\`${outcome}\` (${kind})` : `\`${outcome}\``
}

function judgeExpected(outcome: Outcome, expected: Expectation): Verdict {
  if (meetsExpectation(outcome, expected)) return passed
  const message =
    expected.message === undefined ? '' : ` with ${JSON.stringify(expected.message)} in its message`
  const found = outcome.outcome === 'pass' ? 'nothing was found' : `the test ended with ${describe(outcome)}`
  const isOtherMessage = meetsExpectation(outcome, { ...expected, message: undefined })
  return failed(`expected ${describe(expected)}${message}, but ${isOtherMessage ? 'it had another' : found}`)
}

/** Only a panic will do: undefined behaviour on the way to one is still a failure. */
function judgeShouldPanic(outcome: Outcome, expected: string | null): Verdict {
  if (outcome.outcome === 'pass') return failed('test did not panic as expected')
  if (outcome.outcome !== 'panic') return failed()
  if (outcome.returnedError) return failed('test returned an error, and did not panic as expected')
  if (expected === null) return passed
  const wanted = JSON.stringify(expected)
  if (outcome.opaquePayload)
    return failed(`expected a panic with ${wanted}, but the payload was not a string`)
  return outcome.message.includes(expected)
    ? passed
    : failed(`the panic's message does not contain ${wanted}`)
}

export function judge(plan: TestPlan, outcome: Outcome): Verdict {
  const { expectation, test } = plan
  if (outcome.outcome === 'unsupported' && plan.skipsUnsupported && expectation?.outcome !== 'unsupported') {
    return { status: 'skipped', reason: `unsupported: ${outcome.message}` }
  }
  if (expectation) return judgeExpected(outcome, expectation)
  if (test.shouldPanic) return judgeShouldPanic(outcome, test.shouldPanic.expected)
  if (isClean(outcome)) return passed
  return outcome.outcome === 'pass' ? failed(`the test exited with status ${outcome.exitCode}`) : failed()
}

/** What a search over seeds looks for. An expected finding need show on one seed only. */
export function stopsSeedSearch(plan: TestPlan, outcome: Outcome): boolean {
  return plan.expectation ? !isClean(outcome) : judge(plan, outcome).status !== 'passed'
}
