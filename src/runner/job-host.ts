import { type MessagePort, resourceLimits } from 'node:worker_threads'
import type { Bundle } from '../bundle/bundle.ts'
import type { HostSystem } from '../engine/host.ts'
import type { Diagnostic, Host, LineHit, Outcome, ProfileSample } from '../engine/index.ts'
import { type HostRead, workspaceOf, workspaceReads } from './host-reads.ts'
import { NodeSystem } from './node-system.ts'
import type { NodeWorkspace } from './node-workspace.ts'
import {
  controlSlots,
  type Job,
  type JobEvent,
  type JobResult,
  maxEventsInFlight,
  type Stream,
} from './protocol.ts'
import { ReadRecorder } from './read-recorder.ts'

/** The engine's world during one job. It passes on each event at once, so that none is lost if the worker dies. */
export class JobHost implements Host {
  readonly environment: Readonly<Record<string, string>>
  readonly system?: HostSystem
  readonly workspace?: NodeWorkspace
  readonly fileTimesRead?: () => void
  readonly memoryLimitMb = resourceLimits.maxOldGenerationSizeMb
  readonly showsEachFunction: boolean
  readonly translated?: (functionName: string, code: string) => void
  readonly #job: Job
  readonly #bundle: Bundle
  readonly #port: MessagePort
  readonly #control: Int32Array
  readonly #startedAt = performance.now()
  readonly #extras: Pick<JobResult, 'coverage' | 'profile'> = {}
  readonly #recorder?: ReadRecorder
  #writtenBytes = 0
  #timedOut = false
  #usesPositions = false

  constructor(job: Job, bundle: Bundle, port: MessagePort, control: Int32Array) {
    this.environment = job.environment
    this.#job = job
    this.#bundle = bundle
    this.#port = port
    this.#control = control
    if (job.options.isolation === false) {
      this.system = new NodeSystem({ directory: job.cwd, isAttached: job.attached })
    }
    if (this.system && job.recordsReads) {
      const recorder = new ReadRecorder(this.system, job.environment)
      this.#recorder = recorder
      this.system = recorder.system
      this.fileTimesRead = () => recorder.fileTimesRead()
    }
    if (job.options.memoryFileSystem === 'workspace') this.workspace = workspaceOf(job)
    this.showsEachFunction = job.dumpJs
    if (job.dumpJs) {
      this.translated = (functionName, code) => this.#send({ kind: 'translated', functionName, code })
    }
  }

  write(stream: Stream, bytes: Uint8Array): void {
    const room = this.#job.outputLimit - this.#writtenBytes
    this.#writtenBytes += bytes.length
    // A copy, because a message would carry the whole buffer of a view.
    if (room > 0) this.#send({ kind: 'output', stream, bytes: new Uint8Array(bytes.subarray(0, room)) })
  }

  diagnostic(diagnostic: Diagnostic): void {
    this.#usesPositions = true
    this.#send({ kind: 'diagnostic', diagnostic })
  }

  positionRead(): void {
    this.#usesPositions = true
  }

  variableRead(name: string | null): void {
    this.#recorder?.variableRead(name)
  }

  found(outcome: Outcome): void {
    this.#send({ kind: 'found', outcome, runMs: performance.now() - this.#startedAt })
  }

  trace(line: string): void {
    this.#send({ kind: 'trace', line })
  }

  isOutOfTime(): boolean {
    const { timeoutMs } = this.#job
    this.#timedOut ||= timeoutMs !== null && performance.now() - this.#startedAt > timeoutMs
    return this.#timedOut || Atomics.load(this.#control, controlSlots.cancelled) !== 0
  }

  profile(samples: ProfileSample[]): void {
    this.#extras.profile = samples
  }

  coverage(hits: LineHit[]): void {
    this.#extras.coverage = hits.flatMap((hit) => {
      const { origin, path } = this.#bundle.file(hit.file)
      return origin === 'user' ? [{ ...hit, file: path }] : []
    })
  }

  finish(outcome: Outcome, bundleDigest: string): JobResult {
    return {
      outcome,
      basis: this.#fingerprintFor(outcome) ?? bundleDigest,
      reads: this.#reads(),
      durationMs: performance.now() - this.#startedAt,
      droppedBytes: Math.max(0, this.#writtenBytes - this.#job.outputLimit),
      ...(this.#timedOut && outcome.outcome === 'limit' && { timedOut: true }),
      ...this.#extras,
    }
  }

  #reads(): HostRead[] | undefined {
    const ofSystem = this.system ? this.#recorder?.finish() : []
    if (!ofSystem || !this.workspace) return ofSystem
    return this.#job.recordsReads ? workspaceReads(this.workspace)?.concat(ofSystem) : undefined
  }

  /** A fingerprint leaves out source positions, so it cannot stand for a run that read some or reports some. */
  #fingerprintFor({ outcome }: Outcome): string | null | undefined {
    const { entry } = this.#job
    if (entry.kind !== 'test' || outcome !== 'pass' || this.#usesPositions) return null
    return this.#bundle.manifest.tests?.find(({ name }) => name === entry.name)?.fingerprint
  }

  #send(event: JobEvent): void {
    const slot = controlSlots.eventsInFlight
    while (Atomics.load(this.#control, slot) >= maxEventsInFlight) {
      Atomics.wait(this.#control, slot, maxEventsInFlight)
    }
    Atomics.add(this.#control, slot, 1)
    this.#port.postMessage(event)
  }
}
