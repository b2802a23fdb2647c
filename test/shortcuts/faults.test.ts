import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { faults } from './faults.ts'

test('each fault names one place in the engine', () => {
  const placesOf = ({ file, from }: (typeof faults)[number]) =>
    readFileSync(join(import.meta.dirname, '../../src/engine', file), 'utf8').split(from).length - 1
  expect(faults.filter((fault) => placesOf(fault) !== 1).map(({ name }) => name)).toEqual([])
})
