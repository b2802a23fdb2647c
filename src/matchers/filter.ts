import {
  type Frame,
  type Outcome,
  type UndefinedBehaviorKind,
  undefinedBehaviorKinds,
} from '../engine/outcome.ts'
import { primaryFrame, stackOf } from '../report/index.ts'

/** A string matches a part of the text. */
export type TextPattern = string | RegExp

/** The place is that of the report's first source line: the innermost frame of the user's code. */
export interface FindingFilter {
  message?: TextPattern
  /** A string must be the end of the path, such as `lib.rs` or `src/lib.rs`. */
  file?: TextPattern
  line?: number
  function?: TextPattern
}

export interface UndefinedBehaviorFilter extends FindingFilter {
  kind?: UndefinedBehaviorKind
}

/** With a place, `bytes` and `count` are those of the allocations made there. */
export interface LeakFilter extends FindingFilter {
  bytes?: number
  count?: number
}

export type AnyFilter = UndefinedBehaviorFilter & LeakFilter

/** A misspelt filter would make a negated matcher pass for no reason. */
export function checkFilter(filter: AnyFilter, ownKeys: readonly string[]): void {
  if (typeof filter !== 'object' || filter === null) throw new TypeError(`${filter} is not a filter`)
  const keys = ['message', 'file', 'line', 'function', ...ownKeys]
  const unknown = Object.keys(filter).find((key) => !keys.includes(key))
  if (unknown) throw new TypeError(`\`${unknown}\` is not a filter here; use ${keys.join(', ')}`)
  if (filter.kind !== undefined && !undefinedBehaviorKinds.includes(filter.kind)) {
    const kinds = undefinedBehaviorKinds.join(', ')
    throw new TypeError(`\`${filter.kind}\` is not a kind of undefined behaviour; use one of ${kinds}`)
  }
}

function contains(text: string, pattern: TextPattern | undefined): boolean {
  return (
    pattern === undefined ||
    (typeof pattern === 'string' ? text.includes(pattern) : text.search(pattern) >= 0)
  )
}

function isAt(frames: readonly Frame[], { file, line, function: name }: FindingFilter): boolean {
  if (file === undefined && line === undefined && name === undefined) return true
  const frame = primaryFrame(frames)
  if (!frame) return false
  const inFile = typeof file === 'string' ? `/${frame.file}`.endsWith(`/${file}`) : contains(frame.file, file)
  return inFile && (line === undefined || frame.line === line) && contains(frame.function, name)
}

function matchesLeaks(outcome: Outcome, filter: LeakFilter): boolean {
  const leaks = (outcome.leaks ?? []).filter((leak) => isAt(leak.frames, filter))
  const totalIs = (key: 'bytes' | 'count') =>
    filter[key] === undefined || filter[key] === leaks.reduce((sum, leak) => sum + leak[key], 0)
  return (leaks.length > 0 || isAt(stackOf(outcome), filter)) && totalIs('bytes') && totalIs('count')
}

export function matchesFilter(outcome: Outcome, filter: AnyFilter): boolean {
  if (!contains(outcome.message, filter.message)) return false
  if (filter.kind !== undefined && outcome.kind !== filter.kind) return false
  if (outcome.outcome === 'leak') return matchesLeaks(outcome, filter)
  // In a deadlock every thread is at fault.
  const others = outcome.outcome === 'deadlock' ? (outcome.notes ?? []) : []
  return [outcome, ...others].some(({ frames }) => isAt(frames, filter))
}

export function describeFilter(filter: AnyFilter): string {
  const parts = Object.entries(filter)
    .filter(([, value]) => value !== undefined)
    .map(([key, value]) => `${key}: ${typeof value === 'string' ? JSON.stringify(value) : value}`)
  return parts.length > 0 ? ` (${parts.join(', ')})` : ''
}
