import { AnnotationError, checkExpectation, type Expectation, parseExpectation } from './expectation.ts'
import { formatFlags, type Settings } from './flags.ts'
import { layerSettings, runSettings, type SettingsInput } from './settings-input.ts'
import type { RustTest } from './test-list.ts'

/** What annotations say, for tests that one cannot edit. */
export interface Override extends SettingsInput {
  /** A test's name as libtest prints it, in which `*` stands for any text; or a regular expression. */
  test: string | Pick<RegExp, 'source' | 'flags'>
  /** Only the tests of this crate. */
  crate?: string
  /** Only on this target triple. */
  target?: string
  /** Skips the test, for this reason. `false` runs an ignored test. */
  ignore?: string | boolean
  expect?: Expectation
  /** In milliseconds. */
  timeout?: number
}

export interface TestPolicy {
  settings?: Partial<Settings>
  overrides?: readonly Override[]
  /** What to do with ignored tests: `include` and `only` are libtest's `--include-ignored` and `--ignored`. */
  ignored?: 'skip' | 'include' | 'only'
  /** `skip` turns the outcome `unsupported` into a skip with its reason. */
  unsupported?: 'fail' | 'skip'
  /** Fails a test whose own annotation would let it reach the host. */
  requireIsolation?: boolean
  /** For each run; null or 0 for no limit. */
  timeoutMs?: number | null
}

/** How one test is run and judged. Plain data. */
export interface TestPlan {
  test: RustTest
  /** Set if the test is not to run. */
  skip: { reason: string | null } | null
  /** Set if an annotation is wrong. The test then fails without a run. */
  mistake: string | null
  expectation: Expectation | null
  settings: Partial<Settings>
  timeoutMs: number | null
  skipsUnsupported: boolean
}

function applies({ test: pattern, crate, target }: Override, test: RustTest): boolean {
  if (crate !== undefined && crate.replaceAll('-', '_') !== test.crate) return false
  if (target !== undefined && target !== test.target) return false
  if (typeof pattern !== 'string') return new RegExp(pattern.source, pattern.flags).test(test.name)
  const literals = pattern.split('*').map((part) => part.replace(/[\\^$.+?()[\]{}|]/g, '\\$&'))
  return new RegExp(`^${literals.join('.*')}$`, 's').test(test.name)
}

function refuseHostAccess(settings: Partial<Settings>): void {
  const { isolation, memoryFileSystem, envForward, profileFolder } = settings
  const flags = formatFlags({
    ...(isolation === false && { isolation }),
    ...(memoryFileSystem === 'workspace' && { memoryFileSystem }),
    ...(envForward && { envForward }),
    ...(profileFolder && { profileFolder }),
  })
  if (flags.length > 0) {
    throw new AnnotationError(`isolation is required, but the test asks for \`${flags.join(' ')}\``)
  }
}

function applyAnnotations(plan: TestPlan, { requireIsolation }: TestPolicy): void {
  for (const { name, args } of plan.test.annotations) {
    if (name === 'expect') {
      if (plan.expectation) throw new AnnotationError('a test can have only one `tsmiri::expect`')
      plan.expectation = parseExpectation(args)
    } else if (name === 'flags') {
      const flags = args.flatMap(({ key, value }) => {
        if (key === null && value !== null) return value.trim().split(/\s+(?=-Z)/)
        throw new AnnotationError(
          '`tsmiri::flags` takes strings, as in `tsmiri::flags("-Zmiri-tree-borrows")`',
        )
      })
      const settings = runSettings({ flags })
      if (requireIsolation) refuseHostAccess(settings)
      plan.settings = layerSettings(plan.settings, settings)
    } else {
      throw new AnnotationError(
        `\`tsmiri::${name}\` is not an annotation; there are \`expect\` and \`flags\``,
      )
    }
  }
}

const overrideKeys = ['test', 'crate', 'target', 'ignore', 'expect', 'timeout']

/** Throws for an override that is wrong, whether or not a test has its name. */
export function checkOverride(override: Override): void {
  if (typeof override?.test !== 'string' && typeof override?.test?.source !== 'string') {
    throw new AnnotationError('an override needs `test`: a name or a regular expression')
  }
  if (override.expect) checkExpectation(override.expect)
  runSettings(override, overrideKeys)
}

function applyOverride(plan: TestPlan, override: Override): void {
  const { ignore, expect, timeout } = override
  if (ignore !== undefined) plan.skip = ignore === false ? null : { reason: ignore === true ? null : ignore }
  if (expect) plan.expectation = checkExpectation(expect)
  if (timeout !== undefined) plan.timeoutMs = timeout || null
  plan.settings = layerSettings(plan.settings, runSettings(override, overrideKeys))
}

/** Settings come from the policy, then the test's annotations, then the overrides in their order. */
export function planTest(test: RustTest, policy: TestPolicy = {}): TestPlan {
  const plan: TestPlan = {
    test,
    skip: test.ignore,
    mistake: null,
    expectation: null,
    settings: policy.settings ?? {},
    timeoutMs: policy.timeoutMs || null,
    skipsUnsupported: policy.unsupported === 'skip',
  }
  function noteMistake(step: () => void): void {
    try {
      step()
    } catch (error) {
      plan.mistake ??= (error as Error).message
    }
  }
  noteMistake(() => applyAnnotations(plan, policy))
  for (const override of policy.overrides ?? []) {
    if (applies(override, test)) noteMistake(() => applyOverride(plan, override))
  }
  if (policy.ignored === 'only')
    plan.skip = plan.skip ? null : { reason: 'only ignored tests were asked for' }
  if (policy.ignored === 'include') plan.skip = null
  if (test.unrunnable) plan.skip = { reason: test.unrunnable }
  return plan
}
