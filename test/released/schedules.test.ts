import { expect, test } from 'vitest'
import { runSchedules } from './schedules.ts'
import { recorded, releasedFile } from './support.ts'

test('a seed keeps its schedule, addresses, clock and random draws', async () => {
  expect(await runSchedules(releasedFile('schedules/schedules.mirb'))).toEqual(recorded('schedules'))
})
