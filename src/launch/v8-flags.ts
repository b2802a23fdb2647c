/**
 * V8's flags are for the whole process, and compiled code is refused under other flags than it was made with.
 * That goes for Node's own modules too, so a worker sets them only once it has started.
 */
import { setFlagsFromString } from 'node:v8'

/** By V8's version, as its flags come and go. */
const flagsByVersion: Record<string, { tuned: string; usual: string } | undefined> = {
  // Node 20. Its optimising compiler takes more time on lukewarm code than it saves.
  '11.3': {
    tuned: '--interrupt-budget=400000',
    usual: '--interrupt-budget=67584',
  },
}

export function setV8Flags(which: 'tuned' | 'usual'): void {
  const flags = flagsByVersion[process.versions.v8.split('.', 2).join('.')]
  if (flags) setFlagsFromString(flags[which])
}
