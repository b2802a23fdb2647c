/**
 * V8's flags are for the whole process, and compiled code is refused under other flags than it was made with.
 * That goes for Node's own modules too, so a worker sets them only once it has started.
 */
import { setFlagsFromString } from 'node:v8'

interface Flag {
  name: string
  tuned: number
  usual: number
}

/** Emitted code is inlined already. V8 would inline the run-time functions at each of its many calls, and compile for longer than that saves. */
const lessInlining: Flag = { name: 'max-inlined-bytecode-size-cumulative', tuned: 200, usual: 920 }

/** By V8's version, as its flags come and go. A version that has not been measured keeps its defaults. */
const flagsByVersion: Record<string, Flag[] | undefined> = {
  // Node 20. Its optimising compiler takes more time on lukewarm code than it saves.
  '11.3': [lessInlining, { name: 'interrupt-budget', tuned: 150_000, usual: 67_584 }],
  // Node 22
  '12.4': [lessInlining],
  // Node 24
  '13.6': [lessInlining],
}

export function setV8Flags(which: 'tuned' | 'usual'): void {
  const flags = flagsByVersion[process.versions.v8.split('.', 2).join('.')] ?? []
  for (const flag of flags) setFlagsFromString(`--${flag.name}=${flag[which]}`)
}
