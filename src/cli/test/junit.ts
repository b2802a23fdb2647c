import { sanitize } from '../../report/index.ts'
import { outputText } from '../../runner/index.ts'
import type { Finished } from './libtest-output.ts'

export interface FinishedSuite {
  name: string
  tests: Finished[]
}

/** XML cannot hold most control characters at all, even escaped, so they are spelt out first. */
function escapeText(text: string): string {
  return sanitize(text)
    .replace(/[\p{Surrogate}\ufffe\uffff]/gu, '\ufffd')
    .replace(/[<>&"]/g, (found) => `&#${found.charCodeAt(0)};`)
}

function element(
  name: string,
  attributes: Record<string, string | number | undefined>,
  content = '',
): string {
  const written = Object.entries(attributes)
    .filter(([, value]) => value !== undefined)
    .map(([key, value]) => ` ${key}="${escapeText(String(value)).replaceAll('\n', '&#10;')}"`)
  return content ? `<${name}${written.join('')}>${content}</${name}>` : `<${name}${written.join('')}/>`
}

const lines = (children: readonly string[]) =>
  children.map((child) => `\n${child}`).join('') + (children.length > 0 ? '\n' : '')

const secondsOf = (tests: readonly Finished[]) =>
  (tests.reduce((sum, { result }) => sum + (result.run?.durationMs ?? 0), 0) / 1000).toFixed(3)

function totals(tests: readonly Finished[]) {
  const count = (status: string) => tests.filter(({ result }) => result.status === status).length
  return {
    tests: tests.length,
    failures: count('failed'),
    errors: 0,
    skipped: count('skipped'),
    time: secondsOf(tests),
  }
}

function testCase(test: Finished, classname: string): string {
  const { name, status, reason, run } = test.result
  const children: string[] = []
  if (status === 'skipped') children.push(element('skipped', { message: reason }))
  if (status === 'failed') {
    const attributes = {
      message: reason ?? run?.outcome.message,
      type: run?.outcome.kind ?? run?.outcome.outcome,
    }
    children.push(element('failure', attributes, escapeText(test.details(false))))
  }
  for (const [stream, tag] of [
    ['stdout', 'system-out'],
    ['stderr', 'system-err'],
  ] as const) {
    const text = run && outputText(run, stream)
    if (text) children.push(element(tag, {}, escapeText(text)))
  }
  const { file, line } = test.plan.test.location ?? {}
  return element('testcase', { name, classname, file, line, time: secondsOf([test]) }, lines(children))
}

export function renderJunit(suites: readonly FinishedSuite[]): string {
  const children = suites.map(({ name, tests }) =>
    element('testsuite', { name, ...totals(tests) }, lines(tests.map((test) => testCase(test, name)))),
  )
  const root = element(
    'testsuites',
    { name: 'tsmiri', ...totals(suites.flatMap((suite) => suite.tests)) },
    lines(children),
  )
  return `<?xml version="1.0" encoding="UTF-8"?>\n${root}\n`
}
