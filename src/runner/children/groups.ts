/**
 * The process groups that a run's children lead, and the folder of their pipes. None may outlive the run.
 *
 * A thread that is ended, or a process that is killed, runs no more JavaScript. So a shell is kept told of the
 * groups. When its input closes, for whatever reason, it kills them and removes the folder.
 */
import { type ChildProcess, spawn } from 'node:child_process'
import { once } from 'node:events'

const GUARD_SCRIPT = `
while read -r line; do groups=$line; done
for group in $groups; do kill -s KILL -- "-$group"; done
command -p rm -rf -- "$1"`

/** The number of a group that has emptied may be given to a stranger, so it is soon forgotten. */
const PRUNE_INTERVAL_MS = 100

function hasMembers(group: number): boolean {
  try {
    return process.kill(-group, 0)
  } catch {
    return false
  }
}

export class Groups {
  readonly #live = new Set<number>()
  readonly #guard: ChildProcess
  readonly #guardEnded: Promise<unknown>

  constructor(folder: string) {
    // In a session of its own, it survives the signal from a terminal that ends this process.
    this.#guard = spawn('/bin/sh', ['-c', GUARD_SCRIPT, 'tsmiri-guard', folder], {
      detached: true,
      stdio: ['pipe', 'ignore', 'ignore'],
    })
    // Its failure to start is thrown below, and if it has been killed there is nobody left to tell.
    for (const emitter of [this.#guard, this.#guard.stdin]) emitter?.on('error', () => {})
    if (this.#guard.pid === undefined) throw new Error('`/bin/sh` could not be started')
    this.#guardEnded = once(this.#guard, 'exit')
    setInterval(() => this.prune(), PRUNE_INTERVAL_MS).unref()
  }

  has(group: number): boolean {
    return this.#live.has(group)
  }

  add(group: number): void {
    this.#live.add(group)
    this.#tellGuard()
  }

  prune(): void {
    const emptied = [...this.#live].filter((group) => !hasMembers(group))
    for (const group of emptied) this.#live.delete(group)
    if (emptied.length > 0) this.#tellGuard()
  }

  async killAll(): Promise<void> {
    this.prune()
    this.#live.clear()
    this.#guard.stdin?.end()
    await this.#guardEnded
  }

  #tellGuard(): void {
    this.#guard.stdin?.write(`${[...this.#live].join(' ')}\n`)
  }
}
