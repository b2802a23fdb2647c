import type { Reporter, TestModule } from 'vitest/node'

/** Ends the run with one plain line of totals, for tools that read a log. */
export class ClosingLine implements Reporter {
  onTestRunEnd(modules: readonly TestModule[], errors: readonly unknown[]): void {
    const states = modules.flatMap((module) =>
      [...module.children.allTests()].map((test) => test.result().state),
    )
    const total = (state: string) => states.filter((each) => each === state).length
    const unloaded = modules.filter((module) => module.errors().length > 0).length
    const failed = total('failed') + unloaded + errors.length
    console.log(`${total('passed')} passed, ${failed} failed, ${total('skipped')} skipped`)
  }
}
