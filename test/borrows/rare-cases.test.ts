/** Programs that tell a shortcut from a broken one, and that the random search seldom writes. */
import { describe, expect, test } from 'vitest'
import { stackedBorrows } from '../../src/engine/borrows/stacked/index.ts'
import { treeBorrows } from '../../src/engine/borrows/tree/index.ts'
import type { CellRanges, Reborrow } from '../../src/engine/memory/aliasing-model.ts'
import { eagerly, isLastForbidden } from './compare.ts'
import { reborrow } from './machine.ts'
import { PlainStacked } from './plain-stacked.ts'
import { PlainTree } from './plain-tree.ts'
import type { Shortcut, Step, Twins } from './programs.ts'

const SIZE = 4
const WILD = 0
const ROOT = 1

const mutable = reborrow('mutable')
const argument = reborrow('mutable', { protect: true })
const raw = reborrow('raw-mutable')
const shared = reborrow('shared')
const cell = reborrow('shared', { freeze: false })
const interior = reborrow('mutable', { freeze: false })

class Script {
  readonly steps: Step[] = []
  private readonly kinds: Reborrow[] = [raw, raw]

  retag(kind: Reborrow, pointer: number, offset = 0, size = SIZE, cells: CellRanges = [0, size]): number {
    this.steps.push({ op: 'retag', pointer, offset, size, kind, cells: kind.freeze ? [] : cells })
    return this.kinds.push(kind) - 1
  }

  /** A line of reborrows, each of the last. */
  deepen(kind: Reborrow, pointer: number, count: number, offset = 0, size = SIZE): number {
    return count === 0
      ? pointer
      : this.deepen(kind, this.retag(kind, pointer, offset, size), count - 1, offset, size)
  }

  read(pointer: number, offset = 0, size = SIZE): void {
    this.steps.push({ op: 'read', pointer, offset, size })
  }

  write(pointer: number, offset = 0, size = SIZE): void {
    this.steps.push({ op: 'write', pointer, offset, size })
  }

  expose(pointer: number): void {
    this.steps.push({ op: 'expose', pointer })
  }

  release(pointer: number): void {
    this.steps.push({ op: 'release', pointer, kind: this.kinds[pointer] })
  }
}

/** Gives a function that declares a test, in which the model and its twin give the last step this verdict. */
function casesOf(twins: Twins, verdict: 'allowed' | 'forbidden') {
  return (name: string, write: (script: Script) => void, eager: Shortcut[] = []): void =>
    test(`${name} is ${verdict}`, () => {
      const script = new Script()
      write(script)
      const isForbidden = eagerly(eager, () =>
        isLastForbidden(twins, { size: SIZE, local: true }, script.steps),
      )
      expect(isForbidden).toBe(verdict === 'forbidden')
    })
}

describe('under Stacked Borrows', () => {
  const twins: Twins = { model: stackedBorrows, plain: () => new PlainStacked(SIZE, true, 'keeps') }
  const allows = casesOf(twins, 'allowed')
  const forbids = casesOf(twins, 'forbidden')

  for (const [name, kind] of Object.entries({ shared, raw, cell })) {
    forbids(`a new ${name} pointer's read of other bytes, whose stack was forgotten before`, (script) => {
      const old = script.retag(kind, ROOT, 0, 2, [0, 1])
      script.expose(ROOT)
      script.retag(raw, WILD, 2, 2)
      script.read(old, 0, 2)
      script.read(script.retag(kind, old, 0, 2, [0, 1]), 2, 2)
    })
  }

  forbids('a reference with cells from a pointer whose group has ended and begun again', (script) => {
    const ended = script.retag(raw, ROOT)
    script.write(ROOT)
    script.retag(raw, ROOT)
    script.retag(cell, ended, 0, SIZE, [0, 1])
  })

  forbids(
    'a pointer whose group a wildcard has ended, as a unique tag that was exposed after a rest',
    (script) => {
      const unique = script.retag(mutable, ROOT)
      script.read(unique)
      script.expose(unique)
      const ended = script.retag(raw, unique)
      script.write(WILD)
      script.retag(raw, unique)
      script.write(ended)
    },
    ['rests'],
  )

  allows('a wildcard, after an exposed group has ended and another in its place is exposed', (script) => {
    script.expose(script.retag(raw, ROOT))
    script.write(ROOT)
    script.expose(script.retag(raw, ROOT))
    script.write(WILD)
  })

  forbids(
    'a write through a unique pointer that a read through the unknown bottom has disabled',
    (script) => {
      const old = script.retag(mutable, ROOT, 0, 2)
      script.expose(ROOT)
      script.retag(raw, WILD)
      const unique = script.retag(mutable, old, 0, 1)
      script.read(old, 0, 2)
      script.write(unique, 0, 1)
    },
    ['journals'],
  )

  for (const moment of ['before', 'after']) {
    allows(
      `a tag that is exposed ${moment} it is archived, and is valid on only its second byte`,
      (script) => {
        script.expose(ROOT)
        script.retag(mutable, ROOT, 3, 1)
        const unique = script.retag(mutable, ROOT, 0, 2)
        if (moment === 'before') script.expose(unique)
        script.retag(raw, script.retag(mutable, unique, 0, 1), 0, 1)
        script.read(ROOT, 0, 1)
        script.retag(mutable, ROOT, 3, 1)
        if (moment === 'after') script.expose(unique)
        script.write(WILD, 0, 2)
        script.write(unique, 1, 1)
      },
      ['archives'],
    )
  }
})

describe('under Tree Borrows', () => {
  const twins: Twins = { model: treeBorrows, plain: () => new PlainTree(SIZE, true) }
  const allows = casesOf(twins, 'allowed')
  const forbids = casesOf(twins, 'forbidden')

  forbids(
    "a read through a pointer that was made during a call, of bytes that the call's end wrote",
    (script) => {
      const passed = script.retag(argument, ROOT, 0, 2)
      script.write(passed, 0, 2)
      const stranger = script.retag(mutable, ROOT, 2, 2)
      script.release(passed)
      script.read(stranger, 0, 2)
    },
  )

  forbids(
    'a read below a link of a chain that was written over before it joined',
    (script) => {
      const first = script.retag(interior, script.retag(interior, ROOT))
      const second = script.retag(interior, first)
      script.write(second, 0, 1)
      script.write(first, 0, 1)
      script.read(script.deepen(interior, second, 8, 2, 2), 0, 1)
    },
    ['chains'],
  )

  forbids(
    'a read of the bytes between the cells of a hidden link, after a read of its cells',
    (script) => {
      const upper = script.deepen(cell, ROOT, 1)
      const partly = script.retag(interior, script.retag(interior, upper), 0, SIZE, [0, 2])
      const lowest = script.deepen(interior, partly, 8)
      script.write(ROOT)
      script.read(lowest, 0, 2)
      script.read(lowest, 2, 2)
    },
    ['chains'],
  )

  forbids(
    'a read of the bytes between the cells of a hidden link, through newer links with no cells',
    (script) => {
      const upper = script.retag(mutable, ROOT)
      const partly = script.retag(interior, upper, 0, SIZE, [0, 2])
      script.write(upper)
      const lowest = script.deepen(mutable, partly, 8, 0, 1)
      script.read(lowest, 1, 1)
      script.read(lowest, 2, 2)
    },
    ['chains'],
  )

  forbids('a read through a wildcard reference that is older than the one exposed tag', (script) => {
    const older = script.retag(shared, ROOT)
    const fromWildcard = script.retag(shared, WILD, 0, 0)
    script.expose(script.retag(shared, older))
    script.read(fromWildcard)
  })

  forbids('a write beside the cells of an argument, after an inner call with those cells', (script) => {
    const cellArgument = reborrow('shared', { freeze: false, protect: true })
    const outer = script.retag(cellArgument, ROOT, 0, SIZE, [0, 1])
    script.release(script.retag(cellArgument, outer, 0, 1))
    script.write(ROOT, 2, 1)
  })

  allows("a wildcard reference's read after a call with a dead exposed tag below its argument", (script) => {
    const passed = script.retag(argument, ROOT)
    script.expose(script.retag(mutable, passed))
    script.expose(ROOT)
    script.retag(mutable, WILD, 0, 0)
    script.write(passed)
    const fromWildcard = script.retag(mutable, WILD, 0, 0)
    script.release(passed)
    script.read(fromWildcard)
  })

  /** Archives the line of the pointer that `make` gives, after a write through it to byte 2. */
  function archived(script: Script, base: number, make: () => number): number {
    script.write(script.retag(mutable, base, 0, 1), 0, 1)
    script.write(base, 1, 1)
    const writer = make()
    script.write(writer, 2, 1)
    script.write(base, 3, 1)
    return writer
  }

  forbids(
    'a write through an archived line that a read has frozen',
    (script) => {
      const writer = archived(script, ROOT, () => script.retag(mutable, ROOT, 2, 1))
      script.read(ROOT, 2, 1)
      script.write(writer, 2, 1)
    },
    ['archives'],
  )

  allows(
    'a write from far below the head of an archived line',
    (script) => {
      const base = script.retag(mutable, ROOT)
      const writer = archived(script, base, () => script.retag(mutable, base, 2, 1))
      script.write(script.deepen(mutable, writer, 110, 2, 0), 2, 1)
    },
    ['archives'],
  )

  forbids(
    'with wildcards, a read from far below a tag that an archived write has disabled',
    (script) => {
      let disabled = ROOT
      archived(script, ROOT, () => {
        const writer = script.deepen(mutable, ROOT, 6, 2, 1)
        disabled = script.retag(mutable, writer, 2, 1)
        return writer
      })
      const lowest = script.deepen(mutable, disabled, 110, 2, 0)
      script.retag(mutable, WILD, 0, 0)
      script.read(lowest, 2, 1)
    },
    ['archives'],
  )
})
