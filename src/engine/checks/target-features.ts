/** The rule that a function with `#[target_feature]` is called only where the program has those features. */
import type { FunctionInfo, Target } from '../../bundle/bundle.ts'
import { undefinedBehavior } from '../finding.ts'

export function checkTargetFeatures({ features }: Target, { name, targetFeatures }: FunctionInfo): void {
  const missing = targetFeatures.filter((feature) => !features.includes(feature))
  if (missing.length === 0) return
  const flag = `-C target-feature=${missing.map((feature) => `+${feature}`).join(',')}`
  throw undefinedBehavior(
    'invalid-call',
    `\`${name}\` needs target features that are off: ${missing.join(', ')}`,
    { help: [`turn them on with \`${flag}\``] },
  )
}
