/** The file system in memory as a copy of the workspace. */
import { execFileSync } from 'node:child_process'
import fs from 'node:fs'
import { join } from 'node:path'
import { describe, expect, onTestFinished, test } from 'vitest'
import { MemoryFileSystem } from '../../src/engine/os/files/memory-file-system.ts'
import type { Settings } from '../../src/runner/flags.ts'
import { listTests, outputText, planTest, Runner } from '../../src/runner/index.ts'
import { NodeWorkspace } from '../../src/runner/node-workspace.ts'
import { temporaryFolder } from '../support/command.ts'

const bundlePath = join(import.meta.dirname, '../../fixtures/bundles/system.mirb')
const failing = (code: string) => expect.objectContaining({ code })

/** A workspace with one member, beside a secret. */
function world() {
  const outside = temporaryFolder({
    secret: 'hidden',
    'root/notes': 'one',
    'root/member/data': 'two',
    'root/member/b/c': '',
  })
  const root = join(outside, 'root')
  return { outside, root, member: join(root, 'member') }
}

function copyOf(root: string, member = root) {
  const workspace = new NodeWorkspace(root, member)
  const files = new MemoryFileSystem(() => 9n, { workspace, copiedAt: 5n })
  const read = (path: string) => new TextDecoder().decode(files.read(files.open(path, { read: true }), 99, 0))
  return { workspace, files, read, names: (path: string) => files.list(path).map(({ name }) => name) }
}

describe.skipIf(process.platform === 'win32')('the copy', () => {
  test('reads only what is used, and has the same times and permissions on each machine', () => {
    const { root, member } = world()
    fs.chmodSync(join(member, 'data'), 0o500)
    const { files, workspace } = copyOf(root, member)
    expect(files.startDirectory()).toBe(member)
    expect(files.status(`${member}/data`, true)).toMatchObject({ size: 3, permissions: 0o755, modified: 5n })
    expect(workspace.questions().map(({ what, path }) => `${what} ${path.join('/')}`)).toEqual([
      'place ',
      'entry member',
      'entry member/data',
    ])
  })

  test('takes every change, and passes none on to the host or to a repeat of the run', () => {
    const { root, member } = world()
    const { files, read, names, workspace } = copyOf(root)
    files.write(files.open(`${member}/data`, { write: true }), Uint8Array.of(33), 1)
    files.rename(member, `${root}/moved`)
    files.remove(`${root}/notes`)
    expect([read(`${root}/moved/data`), names(root), names(`${root}/moved`)]).toEqual([
      't!o',
      ['moved'],
      ['b', 'data'],
    ])
    expect(() => files.removeDirectory(`${root}/moved/b`)).toThrow(failing('ENOTEMPTY'))
    expect([fs.readdirSync(root), fs.readFileSync(`${member}/data`, 'utf8')]).toEqual([
      ['member', 'notes'],
      'two',
    ])
    fs.writeFileSync(`${member}/data`, 'new')
    expect(new TextDecoder().decode(workspace.content(['member', 'data']))).toBe('two')
  })

  test('follows links within it, and shows nothing outside', () => {
    const { outside, root, member } = world()
    const links = {
      near: '../notes',
      whole: `${root}/notes`,
      up: '../../secret',
      far: `${outside}/secret`,
      top: '/',
    }
    for (const [name, target] of Object.entries(links)) fs.symlinkSync(target, join(member, name))
    execFileSync('mkfifo', [join(member, 'pipe')])
    const { read, names } = copyOf(root)
    expect([read(`${member}/near`), read(`${member}/whole`), names(outside)]).toEqual([
      'one',
      'one',
      ['root'],
    ])
    for (const path of ['up', 'far', `top${outside}/secret`, '../../secret', 'pipe'])
      expect(() => read(`${member}/${path}`), path).toThrow(failing('ENOENT'))
  })

  test('follows no link that takes the place of a file or a directory during the run', () => {
    const { outside, root, member } = world()
    fs.writeFileSync(join(outside, 'data'), 'hidden')
    const { files, read } = copyOf(root)
    for (const path of [`${root}/notes`, `${member}/data`]) files.status(path, true)
    for (const [path, target] of [
      [`${root}/notes`, `${outside}/secret`],
      [member, outside],
    ]) {
      fs.rmSync(path, { recursive: true })
      fs.symlinkSync(target, path)
    }
    expect(() => read(`${root}/notes`)).toThrow(failing('ELOOP'))
    expect(() => read(`${member}/data`)).toThrow(failing('ESTALE'))
  })

  test('has both names of a workspace that is reached through a link', () => {
    const { outside, root } = world()
    const alias = join(outside, 'alias')
    fs.symlinkSync('root', alias)
    const { read, files } = copyOf(alias, join(alias, 'member'))
    expect([read(`${alias}/notes`), read(`${root}/notes`), files.startDirectory()]).toEqual([
      'one',
      'one',
      `${root}/member`,
    ])
  })
})

describe.skipIf(process.platform === 'win32')('a test on the copy', () => {
  function prepare() {
    const found = world()
    const runner = new Runner({ jobs: 1, cacheFolder: temporaryFolder() })
    onTestFinished(() => runner.close())
    const run = async (name: string, file: string) => {
      const [listed] = listTests(bundlePath).filter((each) => each.name === `host::${name}`)
      const settings: Partial<Settings> = { memoryFileSystem: 'workspace', envSet: { FILE: file } }
      const result = await runner.runTest(planTest(listed, { settings, ignored: 'include' }), {
        cwd: found.member,
        workspaceRoot: found.root,
      })
      return {
        ...result,
        printed: result.run && outputText(result.run, 'stdout'),
        cached: result.cached ?? false,
      }
    }
    return { ...found, run }
  }

  test('is cached until a file that it read changes', async () => {
    const { member, root, run } = prepare()
    const again = () => run('prints_a_file', '../notes')
    expect(await again()).toMatchObject({ printed: 'one', cached: false })
    fs.writeFileSync(join(member, 'data'), 'unread')
    fs.writeFileSync(join(root, 'another'), '')
    fs.utimesSync(join(root, 'notes'), 1, 1)
    expect(await again()).toMatchObject({ printed: 'one', cached: true })
    fs.writeFileSync(join(root, 'notes'), 'ONE')
    fs.utimesSync(join(root, 'notes'), 1, 1)
    expect(await again()).toMatchObject({ printed: 'ONE', cached: false })
  })

  test('is cached though it writes, until something is in its way', async () => {
    const { member, run } = prepare()
    const again = () => run('overwrites_a_file', 'scratch')
    expect([await again(), await again()]).toMatchObject([{ status: 'passed' }, { cached: true }])
    fs.mkdirSync(join(member, 'scratch'))
    expect(await again()).toMatchObject({ status: 'failed' })
  })

  test('has its finding explained, and leaves the host alone', async () => {
    const { member, run } = prepare()
    const result = await run('appends_to_a_file_and_then_uses_freed_memory', 'data')
    expect(result.run?.outcome.kind).toBe('use-after-free')
    expect(JSON.stringify(result.run?.outcome.notes)).toContain('freed')
    expect(fs.readFileSync(join(member, 'data'), 'utf8')).toBe('two')
  })

  test('cannot ask for it where isolation is required', () => {
    const [listed] = listTests(bundlePath)
    const args = [{ key: null, value: '-Ztsmiri-memory-file-system=workspace' }]
    const plan = planTest({ ...listed, annotations: [{ name: 'flags', args }] }, { requireIsolation: true })
    expect(plan.mistake).toContain('`-Ztsmiri-memory-file-system=workspace`')
  })
})
