import type { RunOptions } from '../options.ts'
import type { AliasingModel } from './model.ts'
import { stackedBorrows } from './stacked/index.ts'
import { treeBorrows } from './tree/index.ts'
import { unchecked } from './unchecked.ts'

export const aliasingModels: Record<RunOptions['aliasing'], AliasingModel> = {
  stacked: stackedBorrows,
  tree: treeBorrows,
  none: unchecked,
}
