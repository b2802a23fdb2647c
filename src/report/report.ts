import type { Diagnostic, Outcome } from '../engine/outcome.ts'
import { Layout, type LayoutOptions } from './layout.ts'
import { describePass, stacksOf, tellStory } from './story.ts'
import { count } from './text.ts'

/** An outcome, and what the runner learnt around it. */
export interface Reported {
  outcome: Outcome
  seeds?: { tried: number; failed: readonly number[] }
  otherModel?: { model: 'stacked' | 'tree'; accepts: boolean }
}

export interface ReportOptions extends LayoutOptions {
  /** The command that repeats the run. */
  command?: string
}

function describeOtherModel({ model, accepts }: NonNullable<Reported['otherModel']>): string {
  const name = model === 'tree' ? 'Tree Borrows (`-Zmiri-tree-borrows`)' : 'Stacked Borrows (the default)'
  return accepts
    ? `${name} accepts this program. Rust has not yet chosen its aliasing rules; code that passes both is safest`
    : `${name} rejects this program too`
}

function describeSeeds({ tried, failed }: NonNullable<Reported['seeds']>): string {
  if (failed.length === 0) return `${count(tried, 'seed')} tried`
  const others = failed.slice(1, 9).join(', ') + (failed.length > 9 ? ', ...' : '')
  const lowest = `the lowest is ${failed[0]}${others && `, then ${others}`}`
  return `${failed.length} of ${count(tried, 'seed')} tried failed; ${lowest}`
}

/** The whole report, with no final newline. */
export function renderReport({ outcome, seeds, otherModel }: Reported, options: ReportOptions = {}): string {
  const layout = new Layout(options, stacksOf(outcome))
  if (outcome.outcome === 'pass') layout.heading('note', describePass(outcome))
  else tellStory(layout, outcome)
  for (const detail of outcome.details ?? []) layout.footer('note', detail)
  if (otherModel) layout.footer('note', describeOtherModel(otherModel))
  if (seeds) layout.footer('note', describeSeeds(seeds))
  if (outcome.outcome === 'unsupported')
    layout.footer('note', 'this says nothing about whether the program is sound')
  if (outcome.outcome === 'internal') layout.footer('note', 'this is a fault in tsmiri, not in the program')
  for (const help of outcome.help ?? []) layout.footer('help', help)
  if (options.command) layout.footer('repeat', options.command)
  return layout.toString()
}

/** A warning or note that did not stop the run, with no final newline. */
export function renderDiagnostic(
  { level, message, frames }: Diagnostic,
  options: LayoutOptions = {},
): string {
  const layout = new Layout(options, [frames])
  layout.heading(level, message)
  layout.place(level, frames)
  layout.stack(frames)
  return layout.toString()
}
