/** Turns the doctests that rustdoc extracts into crates for the exporter. */

/** One entry of `rustdoc --output-format=doctest`, with its field names. */
export interface Doctest {
  name: string
  file: string
  /** Of the opening fence. */
  line: number
  doctest_attributes: {
    should_panic: boolean
    no_run: boolean
    /** `Some` lists parts of the target triples on which it is ignored. */
    ignore: 'None' | 'All' | { Some: string[] }
    test_harness: boolean
    compile_fail: boolean
    standalone_crate: boolean
    edition: string | null
  }
  original_code: string
  /** Null if the code does not parse. */
  doctest_code: {
    crate_level: string
    code: string
    wrapper: { before: string; after: string } | null
  } | null
}

/** A doctest as it goes into a bundle. */
export interface Entry {
  doctest: Doctest
  /** Stands in for the code, where the verdict is known without running it. */
  verdict?: { kind: 'passed' } | { kind: 'failed' | 'ignored'; message: string }
}

/** The text of each generated file. The exporter reads `src/lib.rs.doctest-KEY` from the file `KEY.rs`. */
export type GeneratedFiles = Map<string, string>

export const rootPath = 'crate.doctest-root'

/** For rustc. With these, a crate without `--test` is started by the test harness. */
export const harnessOptions = ['-Zunstable-options', '--extern=force,nounused:tsmiri_harness']

/** Code that means something else inside a module, or that affects the whole program. */
const needsOwnCrate =
  /\b(crate|super)::|macro_export|module_path|type_name|global_allocator|no_mangle|export_name|link_section/
const lintOrComment = /#!?\[(allow|warn|deny|forbid|expect)\([^\]]*\)\]|^\s*\/\/.*$/gm

/** Doctests with equal keys can share a crate. Null for one that must be alone. */
export function mergeKey({ doctest_attributes: attributes, doctest_code: code }: Doctest): string | null {
  if (!code || attributes.standalone_crate || attributes.test_harness || needsOwnCrate.test(code.code))
    return null
  return `${attributes.edition} ${code.crate_level.replace(lintOrComment, '').replace(/\br#|\s+/g, '')}`
}

/** The doctest as rustdoc would compile it: a program of its own. */
export function asProgram(doctest: Doctest): GeneratedFiles {
  const root = `${crateLevel(doctest)}\ninclude!(${virtualPath(doctest, 0)});`
  return new Map([
    ['root', root],
    ['0', atItsLines(doctest, '')],
  ])
}

/** A doctest marked `test_harness` holds `#[test]` functions. It is compiled with `--test`, and libtest runs them. */
export function needsLibtest(entries: readonly Entry[]): boolean {
  return entries.some(({ doctest, verdict }) => !verdict && doctest.doctest_attributes.test_harness)
}

/** A crate with one test for each entry. If only one has code to run, that code is at the crate's root. */
export function asTests(entries: readonly Entry[]): GeneratedFiles {
  const runnable = entries.filter((entry) => !entry.verdict)
  const root = ['#![no_main]', runnable.length > 0 ? crateLevel(runnable[0].doctest) : '']
  if (needsLibtest(entries))
    root.push('#![feature(custom_test_frameworks)] #![reexport_test_harness_main = "__doctest_tests"]')
  // By this name, `std` is there even under `#![no_std]`.
  root.push('extern crate std as __doctest_std;')
  const files: GeneratedFiles = new Map()
  for (const [index, entry] of entries.entries()) {
    const { doctest, verdict } = entry
    const path = virtualPath(doctest, index)
    root.push(
      !verdict && runnable.length === 1 ? `include!(${path});` : `#[path = ${path}] mod __doctest_${index};`,
    )
    const test = testFunction(entry)
    files.set(String(index), verdict ? blankLines(doctest.line - 1) + test : atItsLines(doctest, test))
  }
  return files.set('root', root.join('\n'))
}

const crateLevel = (doctest: Doctest): string => doctest.doctest_code?.crate_level ?? ''
const virtualPath = (doctest: Doctest, index: number): string =>
  rustString(`${doctest.file}.doctest-${index}`)
const blankLines = (count: number): string => '\n'.repeat(Math.max(0, count))
const countLines = (text: string): number => text.trimEnd().split('\n').length

/** Puts the code on the lines that it has in its file, and all that is generated on those of the fences. */
function atItsLines(doctest: Doctest, preamble: string): string {
  const { code, wrapper } = doctest.doctest_code ?? {
    code: doctest.original_code,
    wrapper: { before: 'fn main() {', after: '\n}' },
  }
  // Rustdoc moves attributes and `extern crate` lines from the top of the code to the crate's level.
  const moved = countLines(doctest.original_code) - countLines(code)
  const opening = `${preamble} ${wrapper?.before.replaceAll('\n', ' ') ?? ''}`
  return `${blankLines(doctest.line - 1)}${opening}\n${blankLines(moved)}${code}${wrapper?.after ?? ''}\n`
}

/** One line of Rust, in any edition. */
function testFunction({ doctest, verdict }: Entry): string {
  const { no_run: noRun, should_panic: shouldPanic, test_harness: hasTests } = doctest.doctest_attributes
  const std = 'crate::__doctest_std'
  const passed = `${std}::result::Result::Ok(())`
  const failed = (message: string) =>
    `${std}::result::Result::Err(${std}::convert::From::from(${rustString(message)}))`
  const facts = [`name = ${rustString(doctest.name)}`]
  let body = passed
  if (verdict && verdict.kind !== 'passed') {
    if (verdict.kind === 'ignored') facts.push('ignore')
    body = failed(verdict.message)
  } else if (!verdict && !noRun) {
    const succeeded = `${std}::process::Termination::report(${hasTests ? '__doctest_tests' : 'main'}()) == ${std}::process::ExitCode::SUCCESS`
    body = `if ${succeeded} { ${passed} } else { ${failed("the doctest's `main` returned a failure")} }`
    if (shouldPanic) facts.push('should_panic')
  }
  const result = `${std}::result::Result<(), ${std}::string::String>`
  return `#[tsmiri::doctest(${facts.join(', ')})] fn __doctest() -> ${result} { ${body} }`
}

/** A literal on one line, in ASCII. */
function rustString(text: string): string {
  const escaped = text.replace(
    /[^ -~]|["\\]/gu,
    (character) => `\\u{${character.codePointAt(0)?.toString(16)}}`,
  )
  return `"${escaped}"`
}
