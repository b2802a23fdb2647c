/** Prints results in libtest's layout, which people and tools already read. */
import picocolors from 'picocolors'
import { count, sanitizeLine } from '../../report/index.ts'
import type { TestPlan, TestResult } from '../../runner/index.ts'
import type { Colors } from '../terminal.ts'
import type { LibtestOptions } from './libtest-options.ts'

/** A test that has ended. */
export interface Finished {
  plan: TestPlan
  result: TestResult
  /** Its captured output and, if it failed, the report. Safe for a terminal. */
  details(color: boolean): string
}

const terseLineLength = 87

const print = (text: string) => process.stdout.write(text)
const withStatus = (tests: readonly Finished[], status: TestResult['status']) =>
  tests.filter(({ result }) => result.status === status)

export class LibtestOutput {
  readonly #options: LibtestOptions
  readonly #colors: Colors
  #total = 0
  #done = 0

  constructor(options: LibtestOptions, color: boolean) {
    this.#options = options
    this.#colors = picocolors.createColors(color)
  }

  list(plans: readonly TestPlan[]): void {
    for (const { test } of plans) print(`${sanitizeLine(test.name)}: test\n`)
    if (this.#options.format !== 'terse')
      print(`${plans.length > 0 ? '\n' : ''}${count(plans.length, 'test')}, 0 benchmarks\n`)
  }

  begin(total: number): void {
    this.#total = total
    this.#done = 0
    print(`\nrunning ${count(total, 'test')}\n`)
  }

  slow(name: string, seconds: number): void {
    print(`test ${sanitizeLine(name)} has been running for over ${count(seconds, 'second')}\n`)
  }

  result({ plan, result }: Finished): void {
    const { green, red, yellow } = this.#colors
    const marks = {
      passed: [green('.'), green('ok')],
      failed: [red('F'), red('FAILED')],
      skipped: [yellow('i'), yellow('ignored')],
    }
    const [character, word] = marks[result.status]
    this.#done++
    if (this.#options.format === 'terse') {
      print(this.#done % terseLineLength === 0 ? `${character} ${this.#done}/${this.#total}\n` : character)
      return
    }
    const mode = plan.test.shouldPanic && result.status !== 'skipped' ? ' - should panic' : ''
    const reason = result.status === 'skipped' && result.reason ? `, ${sanitizeLine(result.reason)}` : ''
    const time =
      this.#options.reportTime && result.run ? ` <${(result.run.durationMs / 1000).toFixed(3)}s>` : ''
    print(
      `test ${sanitizeLine(result.name)}${mode} ... ${word}${reason}${result.cached ? ' (cached)' : time}\n`,
    )
  }

  end(tests: readonly Finished[], filteredOut: number, milliseconds: number): void {
    const [passed, failed, skipped] = (['passed', 'failed', 'skipped'] as const).map((status) =>
      withStatus(tests, status),
    )
    if (this.#options.showOutput) this.#section('successes', passed)
    if (failed.length > 0) this.#section('failures', failed)
    const verdict = failed.length > 0 ? this.#colors.red('FAILED') : this.#colors.green('ok')
    const counts = [
      `${passed.length} passed`,
      `${failed.length} failed`,
      `${skipped.length} ignored`,
      '0 measured',
      `${filteredOut} filtered out`,
    ].join('; ')
    print(`\ntest result: ${verdict}. ${counts}; finished in ${(milliseconds / 1000).toFixed(2)}s\n\n`)
  }

  #section(title: string, tests: readonly Finished[]): void {
    print(`\n${title}:\n`)
    for (const test of tests) {
      const details = test.details(this.#colors.isColorSupported)
      if (details) print(`\n---- ${sanitizeLine(test.result.name)} stdout ----\n${details}\n`)
    }
    print(`\n${title}:\n${tests.map(({ result }) => `    ${sanitizeLine(result.name)}\n`).join('')}`)
  }
}
