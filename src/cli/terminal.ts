/** What the command itself says. It all goes to standard error: standard output is the program's, or libtest's. */
import picocolors from 'picocolors'
import yoctoSpinner, { type Spinner } from 'yocto-spinner'
import type { SetupOptions } from '../cargo/index.ts'
import { sanitize } from '../report/text.ts'

export interface TerminalOptions {
  color?: string
  quiet?: boolean
}

export type Colors = ReturnType<typeof picocolors.createColors>

/** How often a log that is no terminal hears of a long stage. */
const detailMilliseconds = 60_000

export function wantsColor(stream: NodeJS.WriteStream, choice?: string): boolean {
  const { NO_COLOR, FORCE_COLOR, CARGO_TERM_COLOR, TERM } = process.env
  const when = choice ?? (NO_COLOR ? 'never' : CARGO_TERM_COLOR)
  if (when === 'always' || when === 'never') return when === 'always'
  return FORCE_COLOR ? FORCE_COLOR !== '0' : Boolean(stream.isTTY) && TERM !== 'dumb'
}

export class Terminal {
  readonly color: boolean
  readonly #colors: Colors
  readonly #quiet: boolean
  #spinner: Spinner | undefined
  #lastWordAt = 0

  constructor({ color, quiet = false }: TerminalOptions) {
    this.color = wantsColor(process.stderr, color)
    this.#colors = picocolors.createColors(this.color)
    this.#quiet = quiet
  }

  write(text: string): void {
    this.#stopSpinner()
    process.stderr.write(text)
  }

  error(message: string): void {
    this.write(`${this.#colors.bold(this.#colors.red('error'))}: ${sanitize(message)}\n`)
  }

  note(message: string): void {
    this.write(`${this.#colors.bold('note')}: ${sanitize(message)}\n`)
  }

  /** A line in the style of cargo's own. */
  status(verb: string, message: string): void {
    if (!this.#quiet) this.write(`${this.#colors.bold(this.#colors.green(verb.padStart(12)))} ${message}\n`)
  }

  /** Runs `work`, and shows the stages of set-up that it goes through. */
  async withProgress<T>(work: (listeners: SetupOptions) => Promise<T>): Promise<T> {
    try {
      return await work({
        onProgress: (message) => this.#stage(message),
        onDetail: (message) => this.#detail(message),
      })
    } finally {
      this.#stopSpinner()
    }
  }

  #stage(message: string): void {
    this.write(`${this.#colors.bold(this.#colors.cyan('tsmiri'))}: ${message}\n`)
    this.#lastWordAt = Date.now()
    // The spinner's own handlers would exit before the build's processes are ended.
    if (process.stderr.isTTY) this.#spinner = yoctoSpinner({ handleSignals: false }).start()
  }

  #detail(message: string): void {
    if (this.#spinner) this.#spinner.text = message
    else if (Date.now() - this.#lastWordAt >= detailMilliseconds) this.#stage(message)
  }

  #stopSpinner(): void {
    this.#spinner?.stop()
    this.#spinner = undefined
  }
}
