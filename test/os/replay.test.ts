import { existsSync, rmdirSync } from 'node:fs'
import { expect, test } from 'vitest'
import type { Host, HostSystem } from '../../src/engine/host.ts'
import { ReplayDiverged, recordHost } from '../../src/engine/os/replay.ts'
import { NodeSystem } from '../../src/runner/node-system.ts'
import { temporaryFolder } from './support.ts'

function record(directory: string) {
  const host: Host = { write() {}, environment: {}, system: new NodeSystem({ directory, isAttached: false }) }
  const { recording, replay } = recordHost(host)
  return { first: recording.system as HostSystem, again: () => replay().system as HostSystem }
}

test('a replay gets the same answers and errors, and leaves the host alone', () => {
  const folder = temporaryFolder()
  const { first, again } = record(folder)
  const session = (system: HostSystem) => {
    system.files.makeDirectory(`${folder}/made`, 0o755)
    expect(() => system.files.remove(`${folder}/missing`)).toThrow(
      expect.objectContaining({ code: 'ENOENT' }),
    )
    return [system.randomBytes(16), system.monotonicTime()]
  }
  const answers = session(first)
  rmdirSync(`${folder}/made`)
  expect(session(again())).toEqual(answers)
  expect(existsSync(`${folder}/made`)).toBe(false)
})

test('a replay that asks something else diverges', () => {
  const { first, again } = record(temporaryFolder())
  first.randomBytes(4)
  expect(() => again().randomBytes(5)).toThrow(ReplayDiverged)
})

test('a recording is bounded', () => {
  const { first, again } = record(temporaryFolder())
  const readMuch = (system: HostSystem) => {
    for (let count = 0; count < 70; count++) system.randomBytes(2 ** 20)
  }
  readMuch(first)
  expect(() => readMuch(again())).toThrow(ReplayDiverged)
})
