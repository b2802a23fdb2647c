/** Reports calls, for a trace and for `trackCalls`. */
import type { FunctionInfo } from '../../bundle/bundle.ts'
import { adaptedCallable } from '../runtime/callables.ts'
import { machine } from '../runtime/machine.ts'
import type { Callable } from '../threads/routine.ts'

function callCount(): { calls: number } {
  return { calls: 0 }
}

function trace(event: string): void {
  const { name, shadow, shadowBase } = machine.threads.current
  if (machine.options.trace)
    machine.host.trace?.(`[${name}] ${' '.repeat(shadow.depth - shadowBase)}${event}`)
}

/** Calls are numbered from 1 in the order in which they begin. */
export function observedCalls(target: Callable, { name }: FunctionInfo): Callable {
  return adaptedCallable(
    target,
    (slots) => {
      const number = ++machine.state(callCount).calls
      trace(`call ${number}: ${name}`)
      if (machine.options.trackCalls.includes(number))
        machine.diagnose('note', `call ${number} is to \`${name}\``, true)
      return slots
    },
    (first) => {
      trace(`return from ${name}`)
      return first
    },
  )
}
