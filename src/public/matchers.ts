/** Importing this in a test or a set-up file also adds the matchers to `expect`. */
import { registerMatchers } from '../matchers/index.ts'

export {
  type FindingFilter,
  type LeakFilter,
  matchers,
  type RustMatchers,
  type RustRun,
  serializer,
  type TextPattern,
  type UndefinedBehaviorFilter,
} from '../matchers/index.ts'

registerMatchers()
