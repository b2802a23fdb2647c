import { describe, expect, test } from 'vitest'
import { aliasingModels } from '../../src/engine/borrows/index.ts'
import { Finding } from '../../src/engine/finding.ts'
import { Machine, reborrow } from './machine.ts'

function findingOf(program: () => void): Finding {
  try {
    program()
  } catch (error) {
    if (error instanceof Finding) return error
    throw error
  }
  throw new Error('the program was allowed')
}

function storyOf(finding: Finding): string[] {
  return (finding.facts.notes ?? []).map((note) => `${note.stack}: ${note.message}`)
}

function useAfterWrite(machine: Machine): void {
  machine.line = 1
  const borrow = machine.retag(reborrow('mutable'), machine.root, 0, 8)
  machine.line = 2
  machine.access(borrow, 0, 8, true)
  machine.line = 3
  machine.access(machine.root, 0, 4, true)
  machine.line = 4
  machine.access(machine.root, 4, 4, true)
  machine.line = 5
  machine.access(borrow, 4, 4, false)
}

describe.each(['stacked', 'tree'] as const)('%s', (name) => {
  const model = aliasingModels[name]

  test('a first run asks for the allocation to be watched', () => {
    const machine = new Machine(model, { size: 8 })
    const finding = findingOf(() => useAfterWrite(machine))
    expect(finding.message).toBe('read through a pointer that is no longer valid')
    expect(finding.facts.watch).toEqual([machine.allocation.id])
  })

  test('a watched run names the write to the bytes concerned', () => {
    expect(storyOf(findingOf(() => useAfterWrite(new Machine(model, { size: 8, watched: true }))))).toEqual([
      '1: the pointer was made here, as a mutable reference',
      '4: it was invalidated here, by a write',
    ])
  })

  test('a watched run names the call that protects an argument', () => {
    const machine = new Machine(model, { size: 8, watched: true })
    machine.line = 1
    machine.retag(reborrow('shared', { protect: true }), machine.root, 0, 8)
    machine.line = 2
    expect(storyOf(findingOf(() => machine.access(machine.root, 0, 1, true)))).toContain(
      '1: this call protects a shared reference until it returns',
    )
  })

  test('the tag in a report can be tracked', () => {
    const { details } = findingOf(() => useAfterWrite(new Machine(model, { size: 8, watched: true }))).facts
    const tag = Number(details?.join().match(/has tag (\d+)/)?.[1])
    const machine = new Machine(model, { size: 8, options: { trackTags: [tag] } })
    findingOf(() => useAfterWrite(machine))
    expect(machine.notes).toEqual([
      `tag ${tag} is made: a mutable reference for bytes 0..8 of allocation ${machine.allocation.id}`,
      `tag ${tag} loses a permission for bytes 0..4 of allocation ${machine.allocation.id}, because of a write`,
    ])
  })
})

test('Tree Borrows names the read that froze a borrow, not one before its write', () => {
  const machine = new Machine(aliasingModels.tree, { size: 8, watched: true })
  machine.access(machine.retag(reborrow('mutable'), machine.root, 0, 8), 0, 8, true)
  machine.line = 1
  const borrow = machine.retag(reborrow('mutable'), machine.root, 0, 8)
  machine.access(machine.root, 0, 8, false)
  machine.access(borrow, 0, 8, true)
  machine.line = 2
  machine.access(machine.root, 0, 8, false)
  expect(storyOf(findingOf(() => machine.access(borrow, 0, 8, true)))).toContain(
    '2: it lost the right to write here, by a read',
  )
})

test('each model describes its state', () => {
  const [stacks, tree] = (['stacked', 'tree'] as const).map((name) => {
    const model = aliasingModels[name]
    const machine = new Machine(model, { size: 8, local: true })
    const borrow = machine.retag(reborrow('mutable'), machine.root, 0, 4)
    model.name(borrow, 0, 'borrow')
    machine.access(borrow, 0, 4, true)
    return model.describe(machine.allocation, false)
  })
  expect(stacks).toBe('0..4: unique(1) unique(2)\n4..8: unique(1)\n')
  expect(tree).toBe('tag 1: 0..8 unique\ntag 2, borrow, from tag 1: 0..4 unique, 4..8 reserved\n')
})
