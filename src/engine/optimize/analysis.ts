/** What the optimiser needs to know of a function before it copies it. */

import type { FunctionInfo } from '../../bundle/bundle.ts'
import type { LocalId } from '../../bundle/ids.ts'
import type { Body } from '../../bundle/mir.ts'
import { missingFeatures } from '../checks/target-features.ts'
import type { Translator } from '../compile/context.ts'
import { FlowGraph } from '../compile/flow-graph.ts'
import type { Storage } from '../compile/ir.ts'
import { findStorage, localsWithStorage, protectsLate } from '../compile/locals.ts'
import { cleanupEntries, pollsOnEntry, type StepCosts, stepCosts } from '../compile/step-costs.ts'
import { mapEdges } from './draft.ts'

/** A body, with what the plain translation works out about it. */
export interface Analysis extends Storage {
  /** With the branches taken that constants decide. */
  readonly body: Body
  /** For each block, whether it can run. */
  readonly isLive: readonly boolean[]
  readonly hasStorage: ReadonlySet<LocalId>
  readonly costs: StepCosts
  readonly cleanupCosts: StepCosts
  readonly pollsOnEntry: boolean
  /** In statements and terminators, outside clean-up. */
  readonly size: number
}

/** Null if the function is one that the optimiser leaves alone. */
export function analyse({ bundle, shapes, linker, leaves }: Translator, info: FunctionInfo): Analysis | null {
  const { id, signature } = info
  const body = linker.mir(id).body()
  const isUnusual =
    body.irregular ||
    protectsLate(body) ||
    missingFeatures(bundle.manifest.target, info).length > 0 ||
    bundle.signature(signature).fixedCount !== null ||
    body.parameters.some((local) => !bundle.type(body.locals[local].type).sized) ||
    body.blocks.some(({ terminator }) => terminator.kind === 'tail-call')
  if (isUnusual) return null
  const decided = leaves?.decideBranches(body) ?? body
  const isLive = liveBlocks(decided)
  return {
    body: decided,
    isLive,
    ...findStorage(shapes, body, false),
    hasStorage: localsWithStorage(body),
    costs: stepCosts(body, new FlowGraph(body.blocks, [0])),
    cleanupCosts: stepCosts(body, new FlowGraph(body.blocks, cleanupEntries(body))),
    pollsOnEntry: pollsOnEntry(bundle, info),
    size: body.blocks.reduce(
      (sum, block, id) => sum + (block.cleanup || !isLive[id] ? 0 : block.statements.length + 1),
      0,
    ),
  }
}

function liveBlocks({ blocks }: Body): boolean[] {
  const isLive = blocks.map((_, id) => id === 0)
  const reached = [0]
  for (const id of reached) {
    mapEdges(blocks[id].terminator, (target) => {
      if (!isLive[target]) reached.push(target)
      isLive[target] = true
      return target
    })
  }
  return isLive
}
