/** Writes profiles in V8's `.cpuprofile` format, which Chrome's DevTools, VS Code and speedscope open. */
import { basename, join } from 'node:path'
import { writeAtomically } from '../cargo/files.ts'
import type { ProfileSample } from '../engine/index.ts'
import type { Job } from './protocol.ts'

interface ProfileNode {
  id: number
  name: string
  children: Map<string, ProfileNode>
}

/** One step is shown as one microsecond. */
function toCpuProfile(samples: readonly ProfileSample[]): object {
  const root: ProfileNode = { id: 1, name: '(root)', children: new Map() }
  const nodes = [root]
  function childOf(parent: ProfileNode, name: string): ProfileNode {
    const known = parent.children.get(name)
    if (known) return known
    const node: ProfileNode = { id: nodes.length + 1, name, children: new Map() }
    parent.children.set(name, node)
    nodes.push(node)
    return node
  }
  const leaves = samples.map(({ stack }) => stack.reduce(childOf, root).id)
  const steps = samples.map((sample) => sample.steps)
  return {
    nodes: nodes.map(({ id, name, children }) => ({
      id,
      callFrame: { functionName: name, scriptId: '0', url: '', lineNumber: -1, columnNumber: -1 },
      children: [...children.values()].map((child) => child.id),
    })),
    startTime: 0,
    endTime: steps.reduce((sum, count) => sum + count, 0),
    // A sample lasts until the next one, so a last one closes the profile.
    samples: [...leaves, root.id],
    timeDeltas: [0, ...steps],
  }
}

/** Writes `main.cpuprofile` for a program. A test's file also has its bundle in its name. */
export function writeProfile(
  folder: string,
  { bundlePath, entry }: Job,
  samples: readonly ProfileSample[],
): void {
  const name =
    entry.kind === 'test' ? `${entry.name.slice(-180)}-${basename(bundlePath, '.mirb').slice(0, 16)}` : 'main'
  writeAtomically(
    join(folder, `${name.replace(/[^\p{L}\p{N}_-]+/gu, '.')}.cpuprofile`),
    JSON.stringify(toCpuProfile(samples)),
  )
}
