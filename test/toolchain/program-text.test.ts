/** A program's names, messages and paths stay text in all that tsmiri writes. */
import { basename } from 'node:path'
import { globSync } from 'glob'
import { SaxesParser } from 'saxes'
import { expect, test } from 'vitest'
import { manifest, tsmiri } from '../support/command.ts'
import { Project } from '../support/project.ts'

/** It would end a tag, a CDATA section, a comment, and each kind of JavaScript string. */
const markup = `</failure>]]><script>&amp;"'\`*/$\{process.exit(9)}`
const controls = '\x1b[2J\x07\x00\r\u202e'
const text = `${markup}${controls}`
const shown = `${markup}\\u{1b}[2J\\u{7}\\u{0}\\u{d}\\u{202e}`
const path = `src/<script>&'\`$\{0}.rs`

const rustString = (value: string) =>
  `"${[...value].map((character) => `\\u{${character.codePointAt(0)?.toString(16)}}`).join('')}"`

const source = `
/// \`\`\`
/// \`\`\`
pub fn documented() {}

#[test]
#[ignore = ${rustString(text)}]
fn ignored() {}

#[test]
fn panics() {
    print!("{}", ${rustString(text)});
    panic!("{}", ${rustString(text)});
}

#[test]
fn names_a_thread() {
    let builder = std::thread::Builder::new().name(${rustString(text.replace('\x00', ''))}.into());
    builder.spawn(|| loop { std::thread::park() }).unwrap().join().unwrap();
}
`

const createProject = () =>
  Project.forTest({
    'Cargo.toml': manifest('demo'),
    'src/lib.rs': `#[path = ${rustString(basename(path))}]\npub mod odd;\npub fn quoted() {} // ${markup}\n`,
    [path]: source,
  })

/** Throws if the XML is not well formed. */
function readXml(xml: string): { tags: Set<string>; texts: string[] } {
  const tags = new Set<string>()
  const texts: string[] = []
  const parser = new SaxesParser()
  parser.on('opentag', ({ name, attributes }) => {
    tags.add(name)
    texts.push(...Object.values(attributes))
  })
  parser.on('text', (content) => texts.push(content))
  parser.write(xml).close()
  return { tags, texts }
}

function expectTextIn(junit: string): void {
  const { tags, texts } = readXml(junit)
  expect(tags).not.toContain('script')
  expect(texts).toEqual(
    expect.arrayContaining([expect.stringContaining(shown), expect.stringContaining(path)]),
  )
}

function expectNoControls(output: string): void {
  expect(output).toContain(shown)
  expect(output.split('\n').filter((line) => /[^\P{Cc}\t]|\u202e/u.test(line))).toEqual([])
}

test.skipIf(process.platform === 'win32')('from the command', async () => {
  const project = createProject()
  const args = ['test', '--no-cache', '--junit=junit.xml', '--outcome-file=outcome.json']
  const { stdout, stderr } = await tsmiri(args, { cwd: project.root })
  expectNoControls(stdout + stderr)
  expectTextIn(project.read('junit.xml'))
  expect(JSON.parse(project.read('outcome.json')).tests).toMatchObject([
    { name: 'odd::ignored', status: 'skipped' },
    { name: 'odd::names_a_thread', outcome: 'deadlock' },
    { name: 'odd::panics', message: text },
    { name: `${path} - odd::documented (line 2)`, status: 'passed' },
  ])
})

test.skipIf(process.platform === 'win32')('from Vitest', async () => {
  const project = createProject().configure()
  const reporters = [
    '--reporter=junit',
    '--outputFile.junit=junit.xml',
    '--coverage',
    '--coverage.reporter=html',
  ]
  const ended = await project.vitest([...reporters, '--coverage.reportOnFailure'])
  expect(ended.tests.map(({ meta, status }) => [meta.rust?.name, status]).sort()).toEqual([
    ['odd::ignored', 'skipped'],
    ['odd::names_a_thread', 'failed'],
    ['odd::panics', 'failed'],
    [`${path} - odd::documented (line 2)`, 'passed'],
  ])
  expectNoControls(ended.raw)
  expectTextIn(project.read('junit.xml'))

  const pages = globSync('coverage/**/*.html', { cwd: project.root }).map((page) => project.read(page))
  expect(pages.join()).toContain('&lt;/failure&gt;]]&gt;&lt;script&gt;')
  expect(pages.filter((page) => page.includes('<script>&'))).toEqual([])
  expect(ended.text).toContain(`${path} is left out of coverage`)
})

test.skipIf(process.platform === 'win32')('from Jest', async () => {
  const project = createProject()
  project.write('package.json', JSON.stringify({ jest: { preset: 'vitest-environment-tsmiri' } }))
  const ended = await project.jest(['--verbose'])
  expect(ended.tests).toHaveLength(4)
  expectNoControls(ended.raw)
})
