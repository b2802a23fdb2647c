/** Lets a run with isolation off be repeated without touching the host again. */
import type { Host, HostSystem } from '../host.ts'
import { SystemError } from './system-error.ts'

/** A recording stops here, and a replay that gets so far diverges. */
const MAX_RECORDED_BYTES = 64 * 2 ** 20
/** Roughly what one entry costs. */
const ENTRY_BYTES = 128

/** Thrown when the second run asks for something that the first did not, or that was not kept. */
export class ReplayDiverged extends Error {}

type Answer = { question: string } & ({ value: unknown } | { error: SystemError })
type Interceptor = (method: string, args: readonly unknown[], ask: () => unknown) => unknown

/** Written bytes are told apart by their number alone, which keeps the recording small. */
function describeCall(method: string, args: readonly unknown[]): string {
  return JSON.stringify([method, ...args], (_, value: unknown) =>
    value instanceof Uint8Array ? value.length : typeof value === 'bigint' ? `${value}` : value,
  )
}

/** The same object, with each call of a method, here or in a member, going through `intercept`. */
export function intercepted<Target extends object>(target: Target, intercept: Interceptor): Target {
  return new Proxy(target, {
    get(_, name) {
      const member: unknown = Reflect.get(target, name)
      if (typeof member !== 'function') return intercepted(member as object, intercept)
      return (...args: unknown[]) => intercept(String(name), args, () => member.apply(target, args))
    },
  })
}

/** The host's own methods keep it as their `this`. */
function withSystem(host: Host, system: HostSystem): Host {
  return new Proxy(host, {
    get(_, name) {
      if (name === 'system') return system
      const member: unknown = Reflect.get(host, name)
      return typeof member === 'function' ? member.bind(host) : member
    },
  })
}

export interface Recording {
  readonly recording: Host
  replay(): Host
  /** Whether every answer so far has been kept. */
  isWhole(): boolean
}

/** Only `Host.system` is replayed. Muting the second run's output is the caller's job. */
export function recordHost(host: Host): Recording {
  const { system } = host
  if (!system) return { recording: host, replay: () => host, isWhole: () => true }
  const answers: Answer[] = []
  let recordedBytes = 0

  const keep = (answer: Answer, size: number) => {
    recordedBytes += ENTRY_BYTES + size
    if (recordedBytes <= MAX_RECORDED_BYTES) answers.push(answer)
  }
  const record: Interceptor = (method, args, ask) => {
    const question = describeCall(method, args)
    try {
      const value = ask()
      const items = Array.isArray(value) ? value.length : 0
      keep({ question, value }, value instanceof Uint8Array ? value.buffer.byteLength : items * ENTRY_BYTES)
      return value
    } catch (error) {
      if (error instanceof SystemError) keep({ question, error }, 0)
      throw error
    }
  }
  const replay = () => {
    let next = 0
    const answerFromRecord: Interceptor = (method, args) => {
      const question = describeCall(method, args)
      const answer = answers[next++]
      if (answer?.question !== question) throw new ReplayDiverged(`no recorded answer to ${question}`)
      if ('error' in answer) throw answer.error
      return answer.value
    }
    return withSystem(host, intercepted(system, answerFromRecord))
  }
  const isWhole = () => recordedBytes <= MAX_RECORDED_BYTES
  return { recording: withSystem(host, intercepted(system, record)), replay, isWhole }
}
