/** The positions that a shadow stack can name. Numbers are handed out as functions are lowered and optimised. */
import type { Bundle, FunctionInfo } from '../../bundle/bundle.ts'
import type { SpanId } from '../../bundle/ids.ts'
import type { Stack } from '../finding.ts'
import type { Frame } from '../outcome.ts'

export interface Site {
  readonly function: FunctionInfo
  readonly span: SpanId
  /** For a call: what `Location::caller` says of it, unless that comes from the function's own caller. */
  readonly location: SpanId | null
  /** The call at which this site's function was inlined. */
  readonly inlinedAt: Site | null
  /** In optimised code: the number of the site that the interpreter has in its place. */
  readonly copyOf?: number
}

/** In place of a site, while the optimised code of a repeat runs an operation whose position it does not note. */
export const UNPLACED = -1

/** A run of numbers that stand for sites that are worked out only when one is looked at. */
class Reserved {
  readonly first: number
  /** Adds the sites, and gives the number of the first. */
  readonly add: () => number

  constructor(first: number, add: () => number) {
    this.first = first
    this.add = add
  }
}

export class Sites {
  private readonly bundle: Bundle
  /** Number 0 stands for a frame that has not reached a site yet. */
  private readonly all: (Site | Reserved | null)[] = [null]
  private readonly headers = new Map<FunctionInfo, number>()

  constructor(bundle: Bundle) {
    this.bundle = bundle
  }

  /** The number that the next site gets. */
  get next(): number {
    return this.all.length
  }

  /** Gives the first of `count` numbers. */
  reserve(count: number, add: () => number): number {
    const reserved = new Reserved(this.next, add)
    for (let added = 0; added < count; added++) this.all.push(reserved)
    return reserved.first
  }

  add(site: Site): number {
    return this.all.push(site) - 1
  }

  /** For a function that has been called, but has not begun. */
  header(info: FunctionInfo): number {
    const site =
      this.headers.get(info) ?? this.add({ function: info, span: info.span, location: null, inlinedAt: null })
    this.headers.set(info, site)
    return site
  }

  get(number: number): Site | null {
    const site = this.all[number] ?? null
    return site instanceof Reserved ? this.get(site.add() + number - site.first) : site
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
