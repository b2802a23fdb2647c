/**
 * Repeats a failing run until its finding is placed and explained. A short run is repeated by the interpreter alone.
 * A long one uses optimised code, but for a window around each moment that the report speaks of.
 *
 * Invariant: steps are the same in every tier, and a report is used only if none of its stacks is vague. So it is
 * the one that the interpreter alone would give. Otherwise the vague stacks say where the next repeat needs windows.
 */
import type { Window } from '../interpret/windows.ts'
import type { StoryFocus } from '../memory/aliasing-model.ts'
import type { Outcome } from '../outcome.ts'
import { joinOutcomes } from './second-run.ts'
import type { Verdict } from './verdict.ts'

/** What a repeat records, and where it interprets. */
export interface Repeat {
  /** The allocations whose history is recorded. */
  readonly watched: ReadonlySet<number>
  /** Null if no pointer's story is needed. */
  readonly focus: StoryFocus | null
  /** Null if the interpreter runs alone. */
  readonly windows: readonly Window[] | null
}

export interface RepeatPolicy {
  /** A run of fewer steps is repeated by the interpreter alone. */
  readonly longRun: number
  /** How far a window reaches to each side of its moment, in a run of so many steps. */
  margin(steps: number): number
  /** Is shown each repeat before it runs. */
  onRepeat?(repeat: Repeat): void
}

export const defaultRepeatPolicy: RepeatPolicy = {
  longRun: 2_000_000,
  // Code is hot after some hundreds of calls or turns, so one of those is seldom longer than this.
  margin: (steps) => Math.ceil(steps / 300),
}

const MOST_WINDOWED_REPEATS = 5
const WIDENING = 8

/** `mayOptimize` says whether the first run could use optimised code. */
export function explain(
  first: Verdict,
  watched: ReadonlySet<number>,
  mayOptimize: boolean,
  policy: RepeatPolicy,
  run: (repeat: Repeat) => Verdict,
): Outcome {
  const { outcome, steps } = first
  const focusOn = ({ bytes }: Verdict, tag: number | null): StoryFocus | null =>
    bytes === undefined || watched.size === 0 ? null : { ...bytes, tag, lacking: null }
  const plan = new WindowPlan(steps, policy.margin(steps))
  const isLong = mayOptimize && steps >= policy.longRun && outcome.outcome !== 'internal'
  let windowedLeft = isLong ? MOST_WINDOWED_REPEATS : 0
  let focus = focusOn(first, null)
  let hasRefocused = false
  for (;;) {
    const windows = windowedLeft-- > 0 ? plan.windows() : null
    const repeat = { watched, focus, windows }
    policy.onRepeat?.(repeat)
    const second = run(repeat)
    const isAlike = second.outcome.outcome === outcome.outcome && second.outcome.kind === outcome.kind
    const lacking = focus?.lacking ?? null
    if (isAlike && second.unplaced.length > 0) {
      plan.cover(second.unplaced)
      focus = focusOn(second, focus?.tag ?? null)
    } else if (isAlike && lacking !== null && !hasRefocused) {
      hasRefocused = true
      focus = focusOn(second, lacking)
    } else {
      return joinOutcomes(outcome, second.outcome)
    }
  }
}

class WindowPlan {
  private readonly end: number
  private readonly moments: number[] = []
  private margin: number

  constructor(end: number, margin: number) {
    this.end = end
    this.margin = margin
  }

  /** In order, and perhaps overlapping. The last never closes. */
  windows(): Window[] {
    const { end, margin } = this
    const around = this.moments.toSorted((a, b) => a - b).filter((moment) => moment < end)
    return [
      ...around.map((moment) => ({ start: moment - margin, end: moment + margin })),
      { start: end - margin, end: Number.POSITIVE_INFINITY },
    ]
  }

  /** If each had its window already, optimised code that began earlier ran through it. */
  cover(moments: readonly number[]): void {
    const known = [...this.moments, this.end]
    const added = [...new Set(moments)].filter((moment) =>
      known.every((each) => Math.abs(each - moment) > this.margin / 2),
    )
    if (added.length === 0) this.margin *= WIDENING
    this.moments.push(...added)
  }
}
