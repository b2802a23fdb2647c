// Times whole processes.
import { spawn, spawnSync } from 'node:child_process'
import { mkdirSync, readdirSync, readFileSync, rmSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import envPaths from 'env-paths'

export const root = fileURLToPath(new URL('..', import.meta.url))

export const tsmiri = (...args) => [process.execPath, join(root, 'dist/cli.js'), ...args]

/** A folder for generated programs, which stays so that their builds are reused. */
export function scratch(name) {
  const folder = join(root, 'target/bench', name)
  mkdirSync(folder, { recursive: true })
  return folder
}

/** The variable that gives a run a cache with only what set-up made, as a first run has. */
export function freshCache() {
  const real = process.env.TSMIRI_CACHE_DIR || envPaths('tsmiri', { suffix: '' }).cache
  rmSync(scratch('fresh-cache'), { recursive: true })
  const folder = scratch('fresh-cache')
  for (const name of readdirSync(real)) {
    if (name.startsWith('rust-')) symlinkSync(join(real, name), join(folder, name), 'junction')
  }
  return { TSMIRI_CACHE_DIR: folder }
}

/** The command that runs one file under Miri, or undefined. */
export function findMiri() {
  if (process.env.PEER_MIRI) return process.env.PEER_MIRI.split(' ')
  const env = { ...process.env, RUSTUP_AUTO_INSTALL: '0' }
  const { status, stdout } = spawnSync('cargo', ['+nightly', 'miri', 'setup', '--print-sysroot'], {
    env,
    encoding: 'utf8',
  })
  if (status !== 0) return undefined
  // The binary itself, so that the memory that is measured is Miri's and not rustup's.
  const miri = spawnSync('rustup', ['which', '--toolchain', 'nightly', 'miri'], {
    env,
    encoding: 'utf8',
  }).stdout
  return [miri.trim(), '--sysroot', stdout.trim()]
}

/** The most that the process has had resident so far. Only Linux tells. */
function peakBytesOf(pid) {
  try {
    return Number(/^VmHWM:\s*(\d+) kB/m.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]) * 1024
  } catch {
    return undefined
  }
}

/** Runs a command once. It must end with one of `statuses`. Peak memory is read every 10 ms until it ends. */
export function measure([program, ...args], { cwd = root, env, statuses = [0] } = {}) {
  return new Promise((resolve, reject) => {
    const started = performance.now()
    const child = spawn(program, args, {
      cwd,
      // A backtrace changes what some crates' tests print, and so fails them natively.
      env: { ...process.env, MIRIFLAGS: '', RUST_BACKTRACE: '0', ...env },
      stdio: ['ignore', 'pipe', 'pipe'],
    })
    const result = { stdout: '', stderr: '', peakBytes: undefined }
    const watcher = setInterval(() => {
      result.peakBytes = peakBytesOf(child.pid) ?? result.peakBytes
    }, 10)
    for (const stream of ['stdout', 'stderr']) {
      child[stream].setEncoding('utf8').on('data', (text) => {
        result[stream] += text
      })
    }
    child.on('error', reject)
    child.on('close', (status) => {
      clearInterval(watcher)
      if (statuses.includes(status))
        resolve({ ...result, status, seconds: (performance.now() - started) / 1000 })
      else reject(new Error(`${[program, ...args].join(' ')} exited with ${status}\n${result.stderr}`))
    })
  })
}

/** The run of median time. `options` may be a function, which is called before each. */
export async function median(runs, command, options) {
  const results = []
  while (results.length < runs)
    results.push(await measure(command, typeof options === 'function' ? options() : options))
  return results.sort((a, b) => a.seconds - b.seconds)[Math.floor(runs / 2)]
}

/** Builds one file, and returns its bundle's path. */
export async function bundleOf(file, ...args) {
  return (await measure(tsmiri('build', file, '--edition=2021', ...args))).stdout.trim()
}

export const formatSeconds = (seconds) => `${seconds.toFixed(seconds < 1 ? 3 : 2)} s`
export const formatBytes = (bytes) => (bytes ? `${Math.round(bytes / 2 ** 20)} MB` : 'unknown')
export const formatRatio = (ratio) => `${ratio.toFixed(ratio < 2 ? 2 : 1)}x`
export const geometricMean = (ratios) =>
  Math.exp(ratios.reduce((sum, ratio) => sum + Math.log(ratio), 0) / ratios.length)
