import { expect, test } from 'vitest'
import { buildFile } from '../../src/cargo/index.ts'
import { readBundleFile } from '../../src/runner/index.ts'
import { runSchedules } from '../released/schedules.ts'
import { recorded, releasedFile } from '../released/support.ts'

// Steps and addresses depend on the MIR that is exported, as well as on the engine.
test("a seed keeps its schedule when the program is built by today's exporter", async ({ skip }) => {
  const cwd = releasedFile('schedules')
  const { bundlePath } = await buildFile('schedules.rs', { cwd, test: true, rustcFlags: ['--edition=2024'] })
  const [fresh, released] = [bundlePath, releasedFile('schedules/schedules.mirb')].map((path) => {
    const { rustcVersion, target } = readBundleFile(path).manifest
    return `${rustcVersion} for ${target.triple}`
  })
  skip(fresh !== released, `the recording is of the standard library of ${released}`)
  expect(await runSchedules(bundlePath)).toEqual(recorded('schedules'))
})
