import { sanitizeLine } from '../report/index.ts'
import type { TestCase } from './catalog.ts'

export type SuiteNode =
  | { kind: 'suite'; title: string; children: SuiteNode[] }
  | { kind: 'test'; title: string; testCase: TestCase }

/** A doctest's name is a place, such as `src/lib.rs - Ring::pop (line 12)`, not a path of modules. */
function titlesOf({ plan }: TestCase): string[] {
  const { name } = plan.test
  return name.includes(' - ') ? [name] : name.split('::')
}

function bySourceOrder(a: TestCase, b: TestCase): number {
  const [left, right] = [a.plan.test.location, b.plan.test.location]
  if (!left || !right) return Number(!left) - Number(!right)
  return left.file === right.file ? left.line - right.line : left.file < right.file ? -1 : 1
}

/**
 * Modules are suites. Above them stand the triple, if there are several, and the Cargo target: `always`, or only
 * where the file does not tell it.
 */
export function suiteTree(cases: readonly TestCase[], labels: 'always' | 'if-needed'): SuiteNode[] {
  const isMixed = (values: readonly string[]) => new Set(values).size > 1
  const hasTriples = isMixed(cases.map(({ plan }) => plan.test.target))
  const hasLabels =
    labels === 'always' ||
    isMixed(cases.filter(({ target }) => !target.isDoctests).map(({ target }) => target.label))

  // By label, because a crate's doctests may come in several bundles.
  const groupOf = ({ target, plan }: TestCase) => `${plan.test.target} ${target.label}`
  const groups = [...new Set(cases.map(groupOf))]
  const rank = (testCase: TestCase) => groups.indexOf(groupOf(testCase))
  const roots: SuiteNode[] = []
  const suites = new Map<string, SuiteNode[]>()
  for (const testCase of cases.toSorted((a, b) => rank(a) - rank(b) || bySourceOrder(a, b))) {
    const { target, plan } = testCase
    const titles = [
      ...(hasTriples ? [plan.test.target] : []),
      ...(hasLabels ? [target.label] : target.isDoctests ? ['doctests'] : []),
      ...titlesOf(testCase),
    ].map(sanitizeLine)
    let siblings = roots
    for (const [depth, title] of titles.slice(0, -1).entries()) {
      const key = titles.slice(0, depth + 1).join('\n')
      const children = suites.get(key) ?? []
      if (!suites.has(key)) siblings.push({ kind: 'suite', title, children })
      suites.set(key, children)
      siblings = children
    }
    siblings.push({ kind: 'test', title: titles[titles.length - 1], testCase })
  }
  return roots
}

/** Calls a framework's `describe` and `test` for each node. */
export function defineTree(
  nodes: readonly SuiteNode[],
  describe: (title: string, body: () => void) => unknown,
  test: (title: string, testCase: TestCase) => unknown,
): void {
  for (const node of nodes) {
    if (node.kind === 'test') test(node.title, node.testCase)
    else describe(node.title, () => defineTree(node.children, describe, test))
  }
}
