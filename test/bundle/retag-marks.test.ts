/** That no `Retag` statement is lost is held by test/released. These hold that each lands on the right copy. */
import { expect, test } from 'vitest'
import { readBundle } from '../../src/bundle/index.ts'
import type { Body, Place } from '../../src/bundle/mir.ts'
import { original, recordCount } from './support.ts'

const bundle = readBundle(original, 'failing.mirb')
const functions = Array.from({ length: recordCount('functions') }, (_, id) => bundle.function(id))
  .filter(({ implementation }) => implementation.kind === 'mir')
  .map(({ id, name }) => ({ name, body: bundle.body(id) }))
// A plain path is never that of a shim, which has no retags.
const written = functions.filter(({ name }) => /^[\w:]+$/.test(name))

const assignments = ({ blocks }: Body) =>
  blocks.flatMap(({ statements }) => statements.filter((each) => each.kind === 'assign'))

function isReference({ locals }: Body, { local, projections }: Place): boolean {
  const type = bundle.type(locals[local].type)
  return projections.length === 0 && type.kind === 'pointer' && type.reference
}

/** The different values of `pick` in all the bodies. */
const all = <Value>(pick: (body: Body) => Value[]): Value[] => [
  ...new Set(written.flatMap(({ body }) => pick(body))),
]

test('a parameter is kept if it is an integer, and retagged if it is a reference', () => {
  const keeps = (isWanted: (body: Body, local: number) => boolean) =>
    all((body) =>
      body.parameters
        .filter((local) => isWanted(body, local))
        .map((local) => body.keptParameters.includes(local)),
    )
  expect(keeps((body, local) => bundle.type(body.locals[local].type).kind === 'int')).toEqual([true])
  expect(keeps((body, local) => isReference(body, { local, projections: [] }))).toEqual([false])
})

test('a call that gives a reference bears the mark itself', () => {
  const marks = all((body) =>
    body.blocks.flatMap(({ terminator: call }) =>
      call.kind === 'call' && call.target !== null && isReference(body, call.destination)
        ? call.retagging
        : [],
    ),
  )
  expect(marks).toEqual(['by-type'])
})

test('so does a copy of a reference, unless it is stored behind a pointer or only followed', () => {
  const marks = (isWanted: (body: Body, place: Place) => boolean) =>
    all((body) =>
      assignments(body).flatMap(({ place, value, retagging }) =>
        value.kind === 'use' && isWanted(body, place) ? retagging : [],
      ),
    )
  expect(marks(isReference).sort()).toEqual(['by-type', 'keep'])
  expect(marks((_, { projections }) => projections.some(({ kind }) => kind === 'deref'))).toEqual(['keep'])
})

test('`raw` marks only the making of a raw pointer', () => {
  const kinds = all((body) =>
    assignments(body).flatMap(({ value, retagging }) => (retagging === 'raw' ? value.kind : [])),
  )
  expect(kinds).toEqual(['raw-pointer'])
})

test('drop glue protects the reference that it makes of its argument', () => {
  const protecting = functions.filter(({ body }) =>
    assignments(body).some(({ value, retagging }) => retagging === 'protect' && value.kind === 'reference'),
  )
  expect(protecting).not.toEqual([])
  expect(protecting.map(({ name }) => name).filter((name) => !name.includes('drop_in_place'))).toEqual([])
})
