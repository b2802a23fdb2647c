/** The JavaScript that stands for a Rust file or a bundle. Text from Rust enters it only as JSON. */
import { SourceMap, type SourceMapSegment } from 'magic-string'
import type { TestCase } from '../catalog.ts'
import { type SuiteNode, suiteTree } from '../suite-tree.ts'
import type { LoadFailure } from '../targets.ts'

export interface TestModule {
  file: string
  /** The text of `file`, if it is Rust. */
  text: string | null
  cases: readonly TestCase[]
  failure: LoadFailure | null
  /** Files for Vitest to count as imports, which is how `--changed` and `related` find a test. */
  dependencies: readonly string[]
  /** The module that has `Batch`. */
  runtime: string
  showsExpected: boolean
}

/** Generated code, and the position in the Rust file that it stands for, from 1. */
interface Line {
  code: string
  line?: number
  column?: number
}

const literal = JSON.stringify

/** Vitest finds tests by reading the code as well as by running it, so the calls and their names are literal. */
function testLines({ file, text, cases }: TestModule): Line[] {
  const targets = [...new Set(cases.map(({ target }) => target))]
  const indices = new Map(cases.map((testCase, index) => [testCase, index]))
  const sourceLines = text?.split('\n') ?? []

  function linesOf(node: SuiteNode): Line[] {
    if (node.kind === 'suite') {
      const line =
        sourceLines.findIndex((each) => /^\s*(?:pub\S* )?mod (\w+)/.exec(each)?.[1] === node.title) + 1
      const opening = { code: `describe(${literal(node.title)}, () => {`, line }
      return [opening, ...node.children.flatMap(linesOf), { code: '})' }]
    }
    const { plan, file: home } = node.testCase
    const { line, column } = (home === file && plan.test.location) || {}
    return [
      {
        code: `test(${literal(node.title)}, ...batch.add(cases[${indices.get(node.testCase)}]))`,
        line,
        column,
      },
    ]
  }

  // One string, because Vite takes far longer to walk the syntax tree of as many object literals.
  const data = [targets, cases.map((each) => ({ ...each, target: targets.indexOf(each.target) }))]
  return [
    { code: `const [targets, listed] = JSON.parse(${literal(JSON.stringify(data))})` },
    { code: 'const cases = listed.map((each) => ({ ...each, target: targets[each.target] }))' },
    ...suiteTree(cases, 'if-needed').flatMap(linesOf),
  ]
}

export function generateTestModule(module: TestModule): { code: string; map: SourceMap } {
  const { file, text, failure, dependencies, runtime, showsExpected } = module
  const lines: Line[] = [
    { code: "import { describe, test } from 'vitest'" },
    { code: `import { Batch, loadError } from ${literal(runtime)}` },
    { code: `export const dependencies = () => [${dependencies.map((path) => `import(${literal(path)})`)}]` },
    { code: `const batch = new Batch(${showsExpected})` },
    ...(failure ? [{ code: `throw loadError(${literal(failure)})` }] : testLines(module)),
  ]
  const mappings = lines.map(({ line, column }): SourceMapSegment[] => [
    [0, 0, (line || 1) - 1, (column || 1) - 1],
  ])
  return {
    code: lines.map(({ code }) => code).join('\n'),
    map: new SourceMap({ file, sources: [file], sourcesContent: [text ?? ''], names: [], mappings }),
  }
}
