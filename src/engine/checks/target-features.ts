/** The rule that a function with `#[target_feature]` is called only where the program has those features. */
import type { FunctionInfo, Target } from '../../bundle/bundle.ts'
import { undefinedBehavior } from '../finding.ts'

export function missingFeatures({ features }: Target, { targetFeatures }: FunctionInfo): string[] {
  return targetFeatures.filter((feature) => !features.includes(feature))
}

export function checkTargetFeatures(target: Target, info: FunctionInfo): void {
  const { name } = info
  const missing = missingFeatures(target, info)
  if (missing.length === 0) return
  const flag = `-C target-feature=${missing.map((feature) => `+${feature}`).join(',')}`
  throw undefinedBehavior(
    'invalid-call',
    `\`${name}\` needs target features that are off: ${missing.join(', ')}`,
    { help: [`turn them on with \`${flag}\``] },
  )
}
