/** The positions that a shadow stack can name. Numbers are handed out as functions are translated. */
import type { Bundle, FunctionInfo } from '../../bundle/bundle.ts'
import type { SpanId } from '../../bundle/ids.ts'
import type { Unwind } from '../../bundle/mir.ts'
import type { Stack } from '../finding.ts'
import type { Frame } from '../outcome.ts'

export interface Site {
  readonly function: FunctionInfo
  readonly span: SpanId
  /** For a call: what `Location::caller` says of it, unless that comes from the function's own caller. */
  readonly location: SpanId | null
  readonly unwind: Unwind
  /** The call at which this site's function was inlined. */
  readonly inlinedAt: Site | null
}

export class Sites {
  private readonly bundle: Bundle
  /** Number 0 stands for a frame that has not reached a site yet. */
  private readonly all: (Site | null)[] = [null]
  private readonly headers = new Map<FunctionInfo, number>()

  constructor(bundle: Bundle) {
    this.bundle = bundle
  }

  /** The number that the next site gets. */
  get next(): number {
    return this.all.length
  }

  since(first: number): Site[] {
    return this.all.slice(first) as Site[]
  }

  add(site: Site): number {
    return this.all.push(site) - 1
  }

  /** For a function that has been called, but has not begun. */
  header(info: FunctionInfo): number {
    const site =
      this.headers.get(info) ??
      this.add({ function: info, span: info.span, location: null, unwind: 'continue', inlinedAt: null })
    this.headers.set(info, site)
    return site
  }

  get(number: number): Site | null {
    return this.all[number] ?? null
  }

  /** One site for each Rust frame, inlined ones included, innermost first. */
  expand(stack: Stack): Site[] {
    const sites: Site[] = []
    for (let depth = stack.length - 1; depth >= 0; depth--) {
      for (let site = this.get(stack[depth]); site !== null; site = site.inlinedAt) sites.push(site)
    }
    return sites
  }

  describe({ function: { name, crate }, span: spanId }: Site): Frame {
    const { file: fileId, ...position } = this.bundle.span(spanId)
    const { path, origin } = this.bundle.file(fileId)
    const source = this.bundle.sourceLine(fileId, position.line)
    return { function: name, crate, file: path, origin, ...position, ...(source !== undefined && { source }) }
  }
}
