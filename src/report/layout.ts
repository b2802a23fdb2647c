/** The pieces of a report, laid out as rustc lays out its own. All text from the program passes through here. */
import pc from 'picocolors'
import type { Frame } from '../engine/outcome.ts'
import { excerptOf } from './excerpt.ts'
import { foldStack, primaryFrame, type StackItem, userFrames } from './frames.ts'
import { count, hang, sanitize, sanitizeLine } from './text.ts'

export type Level = 'error' | 'warning' | 'note'

export interface LayoutOptions {
  color?: boolean
  /** `short`, the default, folds the frames of `std`. */
  backtrace?: 'off' | 'short' | 'full'
  /** Crates whose frames count as the user's own. */
  userRelevantCrates?: readonly string[]
}

const shownCallers = 3

const levelColors = { error: 'red', warning: 'yellow', note: 'green' } as const

export class Layout {
  readonly #lines: string[] = []
  readonly #options: LayoutOptions
  readonly #colors: ReturnType<typeof pc.createColors>
  readonly #showsPositions: boolean
  readonly #margin: string

  /** `stacks` are all that will be shown, since the widest line number sets the margin. */
  constructor(options: LayoutOptions, stacks: readonly Frame[][], showsPositions = true) {
    this.#options = options
    this.#colors = pc.createColors(options.color ?? false)
    this.#showsPositions = showsPositions
    const lines = stacks.map((frames) => primaryFrame(frames, options.userRelevantCrates)?.line ?? 0)
    this.#margin = ' '.repeat(showsPositions ? String(Math.max(0, ...lines)).length : 1)
  }

  heading(level: Level, message: string, code?: string): void {
    const title = this.#paint(level, code ? `${level}[${code}]` : level)
    const text = hang(sanitize(message).trimEnd(), 2)
    this.#lines.push(`${title}: ${level === 'note' ? text : this.#colors.bold(text)}`)
  }

  /** The line of the stack that the reader should look at. */
  place(level: Level, frames: readonly Frame[], label = ''): void {
    const frame = primaryFrame(frames, this.#options.userRelevantCrates)
    if (!frame) return
    const where = `${this.#position(frame)}, in ${sanitizeLine(frame.function)}`
    this.#lines.push(`${this.#margin}${this.#frame('-->')} ${where}`)
    const excerpt = excerptOf(frame)
    if (!excerpt) return
    const bar = this.#frame(`${this.#margin} |`)
    const number = (this.#showsPositions ? String(frame.line) : '').padStart(this.#margin.length)
    const indent = this.#showsPositions ? 0 : Math.min(excerpt.text.search(/\S|$/), excerpt.start)
    const carets = this.#paint(level, `${'^'.repeat(excerpt.width)} ${label}`.trimEnd())
    this.#lines.push(
      ...(this.#showsPositions ? [bar] : []),
      `${this.#frame(`${number} |`)} ${excerpt.text.slice(indent)}`,
      `${bar} ${' '.repeat(excerpt.start - indent)}${carets}`,
    )
  }

  /** Says nothing where `place` has said it all. In a panic, the innermost frames are only the panic's machinery. */
  stack(frames: readonly Frame[], isPanic = false): void {
    const { backtrace = 'short', userRelevantCrates } = this.#options
    if (backtrace === 'off') return
    const items: StackItem[] =
      backtrace === 'full'
        ? frames.map((frame) => ({ kind: 'frame', frame, times: 1 }))
        : foldStack(frames, userRelevantCrates)
    if (isPanic && items[0]?.kind === 'std') items.shift()
    if (items.length < 2) return
    this.#entry('stack', items.map((item) => this.#stackLine(item)).join('\n'))
  }

  /** Less than a stack: how the user's code came to the line that `place` has shown. */
  callers(frames: readonly Frame[]): void {
    const { backtrace, userRelevantCrates } = this.#options
    if (backtrace === 'full') this.stack(frames)
    if (backtrace === 'full' || backtrace === 'off') return
    const callers = userFrames(frames, userRelevantCrates).slice(1)
    const items: StackItem[] = callers
      .slice(0, shownCallers)
      .map((frame) => ({ kind: 'frame', frame, times: 1 }))
    if (callers.length > shownCallers) items.push({ kind: 'omitted', count: callers.length - shownCallers })
    if (items.length > 0) this.#entry('from', items.map((item) => this.#stackLine(item)).join('\n'))
  }

  footer(title: string, text: string): void {
    this.#entry(title, sanitize(text).trimEnd())
  }

  toString(): string {
    return this.#lines.join('\n')
  }

  #entry(title: string, text: string): void {
    const indent = this.#margin.length + title.length + ' = : '.length
    this.#lines.push(`${this.#margin} ${this.#frame('=')} ${this.#colors.bold(title)}: ${hang(text, indent)}`)
  }

  #stackLine(item: StackItem): string {
    const { dim } = this.#colors
    switch (item.kind) {
      case 'frame': {
        const times = item.times > 1 ? ` (${item.times} times)` : ''
        return `${sanitizeLine(item.frame.function)} ${dim(`at ${this.#position(item.frame)}`)}${times}`
      }
      case 'std': {
        // The outermost is the one that the user called, and so knows.
        const called = sanitizeLine(item.frames[item.frames.length - 1].function)
        const more = item.frames.length - 1
        return dim(more > 0 ? `${called} (and ${count(more, 'frame')} of std inside it)` : called)
      }
      case 'omitted':
        return dim(`... ${count(item.count, 'frame')} ...`)
    }
  }

  #position({ file, line, column }: Frame): string {
    return sanitizeLine(this.#showsPositions ? `${file}:${line}:${column}` : file)
  }

  #paint(level: Level, text: string): string {
    return this.#colors.bold(this.#colors[levelColors[level]](text))
  }

  #frame(text: string): string {
    return this.#colors.bold(this.#colors.blue(text))
  }
}
