/** The host's child processes, for one run with isolation off. */
import fs from 'node:fs'
import type {
  ChildEnd,
  ChildRequest,
  ChildStream,
  HostProcesses,
  PipeHandle,
} from '../../engine/host-processes.ts'
import { NamedPipe } from './named-pipe.ts'
import { findProgram } from './programs.ts'
import { SupervisorThread } from './supervisor-thread.ts'

export class NodeProcesses implements HostProcesses {
  readonly findProgram = findProgram
  readonly #isAttached: boolean
  readonly #pipes = new Map<PipeHandle, NamedPipe>()
  /** The descriptors that the next child is to have. */
  readonly #childEnds = new Map<PipeHandle, number>()
  #pipesOpened = 0
  #started: SupervisorThread | undefined

  constructor(isAttached: boolean) {
    this.#isAttached = isAttached
  }

  get #supervisor(): SupervisorThread {
    this.#started ??= new SupervisorThread()
    return this.#started
  }

  canStartChildren(): boolean {
    return process.platform !== 'win32'
  }

  startChild(request: ChildRequest): number {
    try {
      const streams = request.streams.map((stream) => this.#descriptorOf(stream))
      return this.#supervisor.call('start', { ...request, streams })
    } finally {
      this.#closeChildEnds()
    }
  }

  signalChild(id: number, signal: string | null, wholeGroup: boolean): void {
    this.#supervisor.call('signal', id, signal, wholeGroup)
  }

  takeEnds(): ChildEnd[] {
    return this.#supervisor.takeEnds()
  }

  stopChildren(): void {
    this.#started?.stop()
    this.#started = undefined
    this.#closeChildEnds()
    for (const pipe of [...this.#pipes.keys()]) this.closePipe(pipe)
  }

  openPipe(direction: 'to-child' | 'from-child'): PipeHandle {
    const pipe = new NamedPipe(this.#supervisor.call('makePipe'), direction === 'to-child')
    const handle = ++this.#pipesOpened
    this.#pipes.set(handle, pipe)
    this.#childEnds.set(handle, pipe.childEnd)
    return handle
  }

  readPipe(pipe: PipeHandle): Uint8Array | null {
    return this.#pipeOf(pipe).read()
  }

  writePipe(pipe: PipeHandle, bytes: Uint8Array): number {
    return this.#pipeOf(pipe).write(bytes)
  }

  endPipe(pipe: PipeHandle): void {
    this.#pipeOf(pipe).end()
  }

  closePipe(pipe: PipeHandle): Uint8Array {
    const unread = this.#pipeOf(pipe).close()
    this.#pipes.delete(pipe)
    return unread
  }

  #pipeOf(handle: PipeHandle): NamedPipe {
    return this.#pipes.get(handle) as NamedPipe
  }

  #descriptorOf(stream: ChildStream): number | 'ignore' {
    if (typeof stream === 'string') return stream === 'input' && this.#isAttached ? 0 : 'ignore'
    return 'file' in stream ? stream.file : (this.#childEnds.get(stream.pipe) as number)
  }

  #closeChildEnds(): void {
    for (const descriptor of this.#childEnds.values()) fs.closeSync(descriptor)
    this.#childEnds.clear()
  }
}
