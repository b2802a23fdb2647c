/**
 * Each entry of the `llvm.*` table gives what the processor does, on seeded operands. An entry that this
 * processor lacks is skipped, by name. TSMIRI_FUZZ_SEED draws other operands.
 */
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { execa } from 'execa'
import { afterAll, beforeAll, expect, type TestContext, test } from 'vitest'
import { type Compiler, executableName, librarySearchPath } from '../../src/cargo/setup/compiler.ts'
import { differences } from '../instructions/agreement.ts'
import { type Call, drawCalls } from '../instructions/calls.ts'
import { belongsTo, type Entry, entriesOf, entryNames } from '../instructions/entries.ts'
import { featuresOf, makeCalls, programText } from '../instructions/program.ts'
import { readSignatures } from '../instructions/signatures.ts'
import { callsForBlocks, twinOf } from '../instructions/twins.ts'
import { tsmiri } from '../support/command.ts'

const seed = Number(process.env.TSMIRI_FUZZ_SEED ?? 1)
const architecture = process.arch === 'arm64' ? 'aarch64' : 'x86'
const cwd = mkdtempSync(join(tmpdir(), 'tsmiri-instructions-'))
afterAll(() => rmSync(cwd, { recursive: true, force: true }))

let entries: Entry[]
let present: string[]
/** By the entry's name. */
let calls: Map<string, Call[]>
let blocks: Map<Call, Call[]>
let ours: Map<Call, Buffer>
let native: Map<Call, Buffer>

const entryNamed = (name?: string) => entries.find((entry) => entry.name === name)
const lacking = (entry: Entry) => entry.features.filter((feature) => !present.includes(feature))

/** All entries are compiled, so LLVM checks the name, signature and features even of one that cannot run. */
async function compileNatively({ rustc, sharedLibraryFolders }: Compiler): Promise<string> {
  const program = join(cwd, executableName('native'))
  const env = { ...librarySearchPath(sharedLibraryFolders), RUSTC_BOOTSTRAP: '1' }
  await execa(rustc, ['--edition=2021', '-Cdebug-assertions=no', 'main.rs', '-o', program], { cwd, env })
  return program
}

async function runInTsmiri(args: readonly string[]): Promise<void> {
  const features = `-Ctarget-feature=${featuresOf(entries).map((feature) => `+${feature}`)}`
  const flags = ['--edition=2021', features, '-Zmiri-disable-isolation', `-Zmiri-seed=${seed}`]
  const { exitCode, stderr } = await tsmiri(['run', 'main.rs', ...flags, '--', ...args], { cwd })
  expect(exitCode, stderr).toBe(0)
}

beforeAll(async () => {
  const compiler: Compiler = JSON.parse((await tsmiri(['setup', '--print-compiler'])).stdout)
  entries = entriesOf(architecture, readSignatures(compiler.librarySource))
  writeFileSync(join(cwd, 'main.rs'), programText(architecture, entries))
  const program = await compileNatively(compiler)
  present = (await execa(program, { lines: true })).stdout

  calls = new Map(drawCalls(entries, seed).map((drawn, index) => [entries[index].name, drawn]))
  const all = [...calls.values()].flat()
  blocks = new Map(
    entries.flatMap(({ name }) => {
      const twin = entryNamed(twinOf(name))
      return twin ? (calls.get(name) ?? []).map((call) => [call, callsForBlocks(call, twin)] as const) : []
    }),
  )
  const runnable = [all, ...blocks.values()].flat().filter(({ entry }) => lacking(entry).length === 0)
  native = await makeCalls(entries, runnable, cwd, (args) => execa(program, args))
  ours = await makeCalls(entries, all, cwd, runInTsmiri)
})

function skipUnlessPresent(name: string, { skip }: TestContext): void {
  skip(!belongsTo(architecture, name), `this processor is ${architecture}`)
  const missing = lacking(entryNamed(name) as Entry)
  skip(missing.length > 0, `this processor lacks ${missing.join(' and ')}`)
}

function expectAgreement(name: string, expected: (call: Call) => Buffer): void {
  const drawn = calls.get(name) ?? []
  expect(drawn.length).toBeGreaterThan(0)
  const found = differences(drawn, (call) => ours.get(call) as Buffer, expected)
  expect(found.slice(0, 3), `${found.length} of ${drawn.length} calls differ`).toEqual([])
}

const nativeResult = (call: Call) => native.get(call) as Buffer

test.for(entryNames)('%s', (name, context) => {
  skipUnlessPresent(name, context)
  expectAgreement(name, nativeResult)
})

const pairs = entryNames.flatMap((name) => [twinOf(name) ?? []].flat().map((twin) => [name, twin]))

test.for(pairs)('%s is %s in each block', ([name, twin], context) => {
  skipUnlessPresent(twin, context)
  expectAgreement(name, (call) => Buffer.concat((blocks.get(call) ?? []).map(nativeResult)))
})
