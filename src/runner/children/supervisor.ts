/**
 * The entry point of the thread that starts and watches one run's child processes. Node learns of a child's end
 * only in an event loop, and the engine's thread never returns to its own during a run.
 */
import { type ChildProcess, execFileSync, spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'
import { workerData } from 'node:worker_threads'
import type { ChildEnd } from '../../engine/host-processes.ts'
import { Groups } from './groups.ts'
import type { Call, Calls, Channels, NativeRequest, Reply } from './protocol.ts'

const PIPES_AT_ONCE = 12

type Served = {
  [Name in keyof Calls]: (
    ...args: Parameters<Calls[Name]>
  ) => ReturnType<Calls[Name]> | Promise<ReturnType<Calls[Name]>>
}

const channels = workerData as Channels

class Supervisor implements Served {
  readonly #folder = mkdtempSync(join(resolve(tmpdir()), 'tsmiri-pipes-'))
  readonly #groups = new Groups(this.#folder)
  readonly #running = new Map<number, ChildProcess>()
  #pipesGiven = 0

  /** Node's own "pipes" are sockets, which a child cannot open again as `/dev/stdout`. */
  makePipe(): string {
    const pathOf = (ahead: number) => join(this.#folder, `${this.#pipesGiven + ahead}`)
    if (this.#pipesGiven % PIPES_AT_ONCE === 0) {
      const paths = Array.from({ length: PIPES_AT_ONCE }, (_, ahead) => pathOf(ahead))
      execFileSync('/bin/sh', ['-c', 'command -p mkfifo "$@"', 'sh', ...paths], { stdio: 'ignore' })
    }
    const path = pathOf(0)
    this.#pipesGiven++
    return path
  }

  async start({ path, args, variables, directory, streams }: NativeRequest): Promise<number> {
    const child = spawn(path, args.slice(1), {
      argv0: args[0],
      env: Object.fromEntries(variables),
      cwd: directory,
      stdio: streams,
      detached: true,
    })
    const id = child.pid
    if (id === undefined) throw (await once(child, 'error'))[0]
    this.#groups.add(id)
    this.#running.set(id, child)
    child.on('exit', (code, signal) => {
      this.#running.delete(id)
      this.#groups.prune()
      channels.ends.postMessage((signal ? { id, signal } : { id, code: code ?? 0 }) satisfies ChildEnd)
    })
    return id
  }

  signal(id: number, signal: string | null, wholeGroup: boolean): void {
    const isOurs = wholeGroup ? this.#groups.has(id) : this.#running.has(id)
    if (!isOurs) throw Object.assign(new Error('the process has ended'), { code: 'ESRCH' })
    process.kill(wholeGroup ? -id : id, signal ?? 0)
  }

  /** A child that has changed its user cannot be killed, and is not waited for. */
  async stop(): Promise<void> {
    const killed = [...this.#running.values()].filter((child) => child.on('error', () => {}).kill('SIGKILL'))
    await Promise.all([...killed.map((child) => once(child, 'exit')), this.#groups.killAll()])
  }
}

let supervisor: Supervisor | undefined

async function answer({ name, args }: Call): Promise<Reply> {
  try {
    if (name !== 'stop') supervisor ??= new Supervisor()
    return { value: supervisor && (await Reflect.apply(supervisor[name], supervisor, args)) }
  } catch (error) {
    return { failure: (error as NodeJS.ErrnoException).code }
  }
}

channels.calls.on('message', async (call: Call) => {
  channels.calls.postMessage(await answer(call))
  Atomics.store(channels.replied, 0, 1)
  Atomics.notify(channels.replied, 0)
  if (call.name === 'stop') channels.calls.close()
})
