/** Reads what Miri prints for many seeds, and names its findings as tsmiri does. */
import type { UndefinedBehaviorKind } from '../../src/engine/index.ts'
import { portableOutputs } from './batch.ts'

export interface MiriEnd {
  readonly index: number
  /** Empty for a pass. */
  readonly message: string
  /** The verdicts that the message stands for, named as by `verdictOf`. None, if it is not understood. */
  readonly verdicts: readonly string[]
  /** For each error, the lines of its stack that are in `main.rs`, innermost first. A leak may have several. */
  readonly stacks: readonly (readonly number[])[]
  readonly output: string
}

interface Diagnostic {
  level: string
  message: string
  spans: { file_name: string; line_start: number; is_primary: boolean }[]
  children: Diagnostic[]
}

/** Each that matches applies: a reference to freed memory is both an invalid value and a use after free. */
const kinds: Record<UndefinedBehaviorKind, RegExp> = {
  aliasing: /borrow stack|only grants|is forbidden|(strongly|weakly) protected/,
  'data-race': /(Data race|Race condition) detected/,
  'use-after-free': /has been freed|use-after-free/,
  'out-of-bounds': /end of the allocation|beginning of the allocation|beyond the bounds/,
  'dangling-pointer': /no provenance|null (pointer|reference|box)/,
  'invalid-free': /on deallocation|deallocating alloc/,
  uninitialized: /uninitialized/,
  unaligned: /alignment \d+ is required|unaligned/,
  'invalid-value': /invalid value|invalid tag|interpreting an invalid/,
  'read-only': /which is read-only/,
  'invalid-call': /calling a function|function pointer|vtable/,
  unreachable: /unreachable/,
  intrinsic: /called on overlapping|overflow/,
  'library-misuse': /pthread|futex/,
}

const otherOutcomes = { leak: /^memory leaked/, deadlock: /deadlocked/, abort: /^abnormal termination/ }

function verdictsOf(message: string): string[] {
  if (message === '') return ['pass']
  const isUndefined = message.startsWith('Undefined Behavior')
  return Object.entries(isUndefined ? kinds : otherOutcomes)
    .filter(([, pattern]) => pattern.test(message))
    .map(([name]) => (isUndefined ? `ub ${name}` : name))
}

function stackOf({ spans, children }: Diagnostic): number[] {
  const trace = children.find(({ message }) => message.startsWith('stack backtrace'))
  if (trace) return [...trace.message.matchAll(/^ +at main\.rs:(\d+)/gm)].map(([, line]) => Number(line))
  return spans
    .filter((span) => span.is_primary && span.file_name === 'main.rs')
    .map((span) => span.line_start)
}

export function readMiriEnds(stdout: string, stderr: string): MiriEnd[] {
  const indexes = [...stdout.matchAll(/^program (\w+)/gm)].map(([, digits]) => Number.parseInt(digits, 16))
  const outputs = portableOutputs(stdout)
  const reports = stderr.split(/^Trying seed: \d+$/m).slice(1)
  return reports.map((report, run) => {
    const errors = [...report.matchAll(/^\{"\$message_type":"diagnostic".*/gm)]
      .map(([line]): Diagnostic => JSON.parse(line))
      .filter(({ level, message }) => level === 'error' && !message.startsWith('aborting due to'))
    // A failure must not be taken for a pass because its report was not found.
    const message = errors[0]?.message ?? (/^FAILING SEED/m.test(report) ? report.trim() : '')
    const stacks = errors.map(stackOf)
    return { index: indexes[run], message, verdicts: verdictsOf(message), stacks, output: outputs[run] }
  })
}
