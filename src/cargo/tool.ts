/** Runs cargo, rustc and the other programs that a build needs. No shell is involved. */
import { spawn, spawnSync } from 'node:child_process'
import { readdirSync, readFileSync } from 'node:fs'
import type { Readable } from 'node:stream'
import { onExit } from 'signal-exit'

/** Laid over the process's own. An undefined value removes the variable. */
export type Variables = Record<string, string | undefined>

export interface ToolOptions {
  cwd?: string
  env?: Variables
  signal?: AbortSignal
  /** Takes standard output line by line, instead of the result. */
  onLine?(line: string): void
  /** Takes standard error line by line too, each with its line feed. */
  onStderr?(text: string): void
}

export interface ToolResult {
  succeeded: boolean
  stdout: string
  /** Ends with the reason, if the program could not start or was killed. */
  stderr: string
}

export async function runTool(
  program: string,
  args: readonly string[],
  options: ToolOptions = {},
): Promise<ToolResult> {
  const { cwd, env, signal, onLine, onStderr } = options
  signal?.throwIfAborted()
  const child = spawn(program, args, {
    cwd,
    env: { ...process.env, ...env },
    stdio: ['ignore', 'pipe', 'pipe'],
  })
  let [stdout, stderr] = ['', '']
  const addStderr = (text: string) => {
    stderr += text
    onStderr?.(text)
  }
  readLines(child.stderr, (line) => addStderr(`${line}\n`))
  readLines(child.stdout, (line) => {
    if (onLine) onLine(line)
    else stdout += `${line}\n`
  })

  const stop = () => {
    if (child.pid !== undefined) killTree(child.pid)
  }
  const forget = onExit(stop)
  signal?.addEventListener('abort', stop)
  const failure = await new Promise<string | null>((resolve) => {
    child.on('error', ({ code }: NodeJS.ErrnoException) =>
      resolve(code === 'ENOENT' ? 'is not installed' : `could not start: ${code}`),
    )
    child.on('close', (_, ending) => resolve(ending && `was ended by ${ending}`))
  })
  forget()
  signal?.removeEventListener('abort', stop)
  signal?.throwIfAborted()
  if (failure !== null) addStderr(`\`${program}\` ${failure}\n`)
  return { succeeded: child.exitCode === 0, stdout, stderr }
}

/** Node's `readline` would also end a line at U+2028, in the middle of a JSON message. */
function readLines(stream: Readable, onLine: (line: string) => void): void {
  let rest = ''
  stream.setEncoding('utf8').on('data', (text: string) => {
    const lines = text.split('\n')
    lines[0] = rest + lines[0]
    rest = lines.pop() ?? ''
    for (const line of lines) onLine(line.replace(/\r$/, ''))
  })
  stream.on('end', () => rest && onLine(rest))
}

/** Cargo does not pass a signal on to its compilers, so each descendant is ended by itself. */
function killTree(pid: number): void {
  if (process.platform === 'win32') {
    spawnSync('taskkill', ['/pid', String(pid), '/t', '/f'])
    return
  }
  try {
    // Stopped, it can start no child between the listing and its end.
    process.kill(pid, 'SIGSTOP')
    try {
      for (const child of childrenOf(pid)) killTree(child)
    } finally {
      process.kill(pid, 'SIGKILL')
    }
  } catch {
    // It has ended already.
  }
}

function childrenOf(parent: number): number[] {
  if (process.platform !== 'linux') {
    const listed = spawnSync('pgrep', ['-P', String(parent)], { encoding: 'utf8' }).stdout ?? ''
    return listed.split('\n').filter(Boolean).map(Number)
  }
  const pids = readdirSync('/proc').map(Number).filter(Number.isInteger)
  return pids.filter((pid) => parentOf(pid) === parent)
}

function parentOf(pid: number): number | undefined {
  try {
    return Number(/^PPid:\s*(\d+)/m.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1])
  } catch {
    return undefined
  }
}
