import type { AliasingModel } from '../memory/aliasing-model.ts'
import type { RunOptions } from '../options.ts'
import { stackedBorrows } from './stacked/index.ts'
import { treeBorrows } from './tree/index.ts'
import { unchecked } from './unchecked.ts'

export const aliasingModels: Record<RunOptions['aliasing'], AliasingModel> = {
  stacked: stackedBorrows,
  tree: treeBorrows,
  none: unchecked,
}
