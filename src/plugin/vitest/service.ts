/**
 * Lets Vitest's test processes use the one backend in the plugin's process, over a local socket. Vitest starts a
 * process for each file: a pool in each would lower `std` again, and crowd the cores.
 */
import { mkdtempSync, rmSync } from 'node:fs'
import { connect, createServer, type Socket } from 'node:net'
import { tmpdir } from 'node:os'
import { basename, join } from 'node:path'
import { createInterface } from 'node:readline'
import type { RunResult, TestResult } from '../../runner/index.ts'
import type { Backend, Dependence, ProgramRun } from '../backend.ts'
import type { TestCase } from '../catalog.ts'
import { loadError } from '../presentation.ts'

type Call =
  | { method: 'runTest'; argument: TestCase }
  | { method: 'run'; argument: ProgramRun }
  | { method: 'dependOn'; argument: Dependence }
type Request = { id: number } & (Call | { method: 'abort' })
type Response = { id: number; value?: unknown; error?: { name: string; message: string } }

function send(socket: Socket, message: Request | Response): void {
  if (socket.writable) socket.write(`${JSON.stringify(message)}\n`)
}

/** An error on the socket is followed by `close`, which is where both ends clean up. */
function receive<Message>(socket: Socket, onMessage: (message: Message) => void): void {
  const lines = createInterface({ input: socket })
  lines.on('error', () => {})
  socket.on('error', () => {})
  lines.on('line', (line) => {
    let message: Message
    try {
      message = JSON.parse(line)
    } catch {
      // The other end was stopped in the middle of a line.
      socket.destroy()
      return
    }
    onMessage(message)
  })
}

async function dispatch(backend: Backend, call: Call, signal: AbortSignal): Promise<unknown> {
  switch (call.method) {
    case 'runTest':
      return backend.runTest(call.argument, signal)
    case 'run':
      return backend.run(call.argument, signal)
    case 'dependOn':
      return backend.dependOn(call.argument)
  }
}

function serve(backend: Backend, socket: Socket): void {
  const running = new Map<number, AbortController>()
  socket.unref()
  socket.on('close', () => {
    for (const controller of [...running.values()].reverse()) controller.abort()
  })
  receive<Request>(socket, (request) => {
    const { id } = request
    if (request.method === 'abort') return running.get(id)?.abort()
    const controller = new AbortController()
    running.set(id, controller)
    dispatch(backend, request, controller.signal)
      .then(
        (value) => send(socket, { id, value }),
        ({ name, message }: Error) => send(socket, { id, error: { name, message } }),
      )
      .finally(() => running.delete(id))
  })
}

/** Vitest listens for both signals and ends the process, not always by way of `exit`. */
const endings = ['exit', 'SIGINT', 'SIGTERM']

/** The socket lies in a folder that only this user can enter. */
export async function startService(backend: Backend): Promise<{ address: string; close(): void }> {
  const folder = mkdtempSync(join(tmpdir(), 'tsmiri-'))
  const address = process.platform === 'win32' ? `\\\\.\\pipe\\${basename(folder)}` : join(folder, 'socket')
  const server = createServer((socket) => serve(backend, socket)).unref()
  function close(): void {
    for (const event of endings) process.off(event, close)
    server.close()
    rmSync(folder, { recursive: true, force: true })
  }
  for (const event of endings) (process as NodeJS.EventEmitter).prependOnceListener(event, close)
  await new Promise<void>((resolve, reject) => server.on('error', reject).listen(address, resolve))
  return { address, close }
}

export class RemoteBackend implements Backend {
  readonly #socket: Socket
  readonly #pending = new Map<number, (response: Omit<Response, 'id'>) => void>()
  #nextId = 0

  constructor(address: string) {
    this.#socket = connect(address).unref()
    receive<Response>(this.#socket, (response) => this.#pending.get(response.id)?.(response))
    this.#socket.on('close', () => {
      for (const answer of this.#pending.values()) answer({ error: unreachable })
    })
  }

  runTest(argument: TestCase, signal?: AbortSignal): Promise<TestResult> {
    return this.#call({ method: 'runTest', argument }, signal)
  }

  run(argument: ProgramRun, signal?: AbortSignal): Promise<RunResult> {
    return this.#call({ method: 'run', argument }, signal)
  }

  dependOn(argument: Dependence): Promise<void> {
    return this.#call({ method: 'dependOn', argument })
  }

  async close(): Promise<void> {
    this.#socket.destroy()
  }

  #call<Result>(call: Call, signal?: AbortSignal): Promise<Result> {
    const id = this.#nextId++
    const abort = () => send(this.#socket, { id, method: 'abort' })
    return new Promise((resolve, reject) => {
      signal?.throwIfAborted()
      if (this.#socket.destroyed) throw loadError({ ...unreachable, sourceFiles: [] })
      this.#pending.set(id, ({ value, error }) => {
        this.#pending.delete(id)
        signal?.removeEventListener('abort', abort)
        if (this.#pending.size === 0) this.#socket.unref()
        if (error) reject(loadError({ ...error, sourceFiles: [] }))
        else resolve(value as Result)
      })
      signal?.addEventListener('abort', abort)
      send(this.#socket.ref(), { id, ...call })
    })
  }
}

const unreachable = { name: 'Error', message: "the connection to tsmiri's plugin was lost" }
