/** The findings of both models. A message never depends on whether the allocation is watched. */
import { type Finding, type FindingNote, undefinedBehavior } from '../finding.ts'
import { type Allocation, describeKind } from '../memory/allocation.ts'
import { historyOf } from '../memory/faults.ts'
import type { Birth, Change } from './story.ts'
import { type Cause, describeAct, describeBytes, describeMeans, describeUse, nameOf } from './wording.ts'

interface Rule {
  message(cause: Cause, memory: string): string
  help: string
}

const rules = {
  invalidated: {
    message: (cause) => `${describeUse(cause)} a pointer that is no longer valid`,
    help: 'using memory through one pointer ends the borrows that conflict with it: make this pointer after that use, or derive both from one raw pointer',
  },
  'read-only': {
    message: (cause) => `${describeUse(cause)} a pointer that may only read`,
    help: 'a pointer that comes from a shared reference may write only inside an `UnsafeCell`: derive it from `&mut` or `&raw mut`',
  },
  'out-of-range': {
    message: (cause) => `${describeUse(cause)} a pointer that was not borrowed for these bytes`,
    help: 'a pointer may reach only the bytes of the reference that it comes from: derive it from the whole value, as with `as_ptr` or `as_mut_ptr`',
  },
  frozen: {
    message: (cause) => `${describeUse(cause)} a pointer that has lost the right to write`,
    help: 'once a mutable borrow has written, a read through another pointer makes it read-only: read through the same borrow, or borrow again',
  },
  conflicted: {
    message: (cause) =>
      `${describeUse(cause)} an argument whose memory another pointer has read during the call`,
    help: 'a `&mut` or `Box` argument must be the only way to its memory until the call returns: pass a raw pointer instead',
  },
  protected: {
    message: (cause) => `${describeAct(cause)} conflicts with an argument of a call that is still running`,
    help: 'a reference or `Box` that is passed to a function must stay valid until the call returns, even if it is not used again: pass a raw pointer instead',
  },
  'protected-free': {
    message: (_, memory) => `free of ${memory} while a running call holds a reference to it`,
    help: 'memory must outlive each call that takes a reference to it: pass a raw pointer or a `Box` instead',
  },
  unexposed: {
    message: (cause) =>
      `${describeUse(cause)} a pointer cast from an integer, which no exposed pointer allows`,
    help: 'such a pointer may do only what some pointer that was cast to an integer still may: cast a valid one, or keep the pointer and use `with_addr`',
  },
} satisfies Record<string, Rule>

export type Violation = keyof typeof rules

/** A tag that has a part in a violation. Its birth is known only when the allocation is watched. */
export interface Party {
  readonly id: number
  readonly birth: Birth | undefined
}

export interface Evidence {
  readonly model: 'Stacked Borrows' | 'Tree Borrows'
  readonly allocation: Allocation
  readonly cause: Cause
  readonly start: number
  readonly end: number
  /** Null for a pointer cast from an integer. */
  readonly pointer: Party | null
  /** The tag that forbids the use, if it is another: an ancestor of the pointer, or a protected argument. */
  readonly objector?: Party
  /** What took the permission away. */
  readonly harm?: Change<unknown>
}

export function violation(kind: Violation, evidence: Evidence): Finding {
  const { model, allocation, cause, start, end, pointer, objector } = evidence
  const history = historyOf(allocation)
  const details = [
    `the rules are those of ${model}`,
    `this concerns ${describeBytes(allocation, start, end)}`,
  ]
  if (pointer !== null) details.push(`the pointer has tag ${pointer.id}`)
  if (objector !== undefined) details.push(`tag ${objector.id} forbids this`)
  const notes = tell(kind, evidence)
  const rule: Rule = rules[kind]
  return undefinedBehavior('aliasing', rule.message(cause, describeKind(allocation.kind)), {
    notes: notes.length > 0 ? notes : history.notes,
    details: [...details, ...(history.details ?? [])],
    help: [rule.help],
    watch: history.watch,
    bytes: { start, end },
  })
}

function tell(kind: Violation, { pointer, objector, harm }: Evidence): FindingNote[] {
  const notes: FindingNote[] = []
  if (pointer?.birth) {
    const { cause, stack } = pointer.birth
    notes.push({ message: `the pointer was made here, as ${nameOf(cause)}`, stack })
  }
  if (objector?.birth) {
    const { cause, stack } = objector.birth
    const message =
      kind === 'protected' || kind === 'protected-free' || kind === 'conflicted'
        ? `this call protects ${cause === 'in-place' ? 'the place of an argument or of its result' : nameOf(cause)} until it returns`
        : `it comes from ${nameOf(cause)}, made here`
    notes.push({ message, stack })
  }
  if (harm) {
    const effect = kind === 'invalidated' ? 'was invalidated' : 'lost the right to write'
    notes.push({ message: `it ${effect} here, ${describeMeans(harm.cause)}`, stack: harm.stack })
  }
  return notes
}
