/** A user's project, with the snapshots that the release wrote into it. */
import { readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { namesWith, Project } from '../support/project.ts'
import { releasedFile } from './support.ts'

// It runs with CI set, so a snapshot that is missing fails, and none is written.
const userProject = () => Project.forTest().copy('test/released/project', '.')

const storedIn = (path: string) =>
  readFileSync(releasedFile(`project/${path}`), 'utf8').match(/^exports\[/gm)?.length

test('its tests pass in Vitest', async () => {
  const ended = await userProject().vitest()
  expect(ended.exitCode, ended.text).toBe(0)
  expect(storedIn('__snapshots__/in-vitest.mjs.snap')).toBe(23)
  expect(storedIn('bundles/__snapshots__/failing.mirb.snap')).toBe(2)
  expect(namesWith('passed', ended)).toHaveLength(27)
  expect(ended.text).not.toMatch(/obsolete/)
})

test('its tests pass in Jest', async () => {
  const ended = await userProject().jest(['--ci'])
  expect(ended.exitCode, ended.text).toBe(0)
  expect(ended.text).toMatch(/Snapshots: +3 passed, 3 total/)
})
