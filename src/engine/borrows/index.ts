import type { RunOptions } from '../options.ts'
import type { AliasingModel } from './model.ts'
import { unchecked } from './unchecked.ts'

export const aliasingModels: Record<RunOptions['aliasing'], AliasingModel> = {
  stacked: unchecked,
  tree: unchecked,
  none: unchecked,
}
