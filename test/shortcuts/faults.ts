/**
 * One fault for each condition that a shortcut of the translator rests on. `npm run test:faults` puts each into
 * the engine in turn, and needs a program of `fixtures/shortcuts` to notice it.
 */

// biome-ignore-all lint/suspicious/noTemplateCurlyInString: the strings quote source code

/** In the file, under `src/engine`, `from` is replaced by `to`. */
export interface Fault {
  name: string
  file: string
  /** The module of `fixtures/shortcuts` that is about it. */
  subject: string
  from: string
  to: string
}

function inFile(file: string, subject: string, faults: Record<string, [from: string, to: string]>): Fault[] {
  return Object.entries(faults).map(([name, [from, to]]) => ({ name, file, subject, from, to }))
}

export const faults: Fault[] = [
  ...inFile('compile/private-references.ts', 'lent_tags', {
    'lends among cells': ['return isAmongCells', 'return false'],
    'forgets an outer union': ['(isAmongCells || (', '(false || ('],
    'lends to a parameter that is not retagged': [
      'if (!isRetaggedOnEntry(body, body.parameters[position])) return false',
      '',
    ],
    'lends to an unknown callee': [
      "if (callee.kind !== 'direct' || ",
      "if (callee.kind !== 'direct') return true\nif (",
    ],
    'lends under a two-phase borrow that escapes': [
      '(sharesWrites || !isRetagged)',
      '(!sharesWrites && !isRetagged)',
    ],
    'lends under a raw pointer': ['if (!this.isPlainReborrow(made)) return false', ''],
    'lends to a result': ['local !== 0 && ', ''],
    'lends to what is cast or stored': [
      "if (step.value.kind === 'unary') return true",
      "if (step.value.kind !== 'use') return true",
    ],
    'ignores where a tag is handed on': ['isPrivate[from] = false', 'void 0'],
    'lends beyond an inlined frame': ['return homes.get(local) === frame', 'return true'],
  }),
  ...inFile('borrows/stacked/lending.ts', 'lent_tags', {
    'lends any tag': ['(parent as Tag).isPrivate === true', 'parent.allocation.live'],
    'protects all of a larger parent': ['parent.end - parent.start === size', 'true'],
    'lends with no write': ['writeSlowly(address, parent, size))', 'true)'],
    'does not protect a lent tag': ['if (!protect || parent === parent.allocation.root)', 'if (true)'],
    'hides a lent retag from the race detector': [
      'announce(parent.allocation, address as number, size, true)',
      '',
    ],
    'lends under a raw sibling': ['tag.writeVersion === tag.readVersion && ', ''],
    'lends a shared borrow a parent that can end': ['tag.readVersion && isSafe(tag)', 'tag.readVersion'],
    'lends a two-phase borrow a parent that can end': ['isSafe(parent) && writesFreely', 'writesFreely'],
    'lends a protected borrow a read-only parent': ['READ_ONLY ? !protect :', 'READ_ONLY ? true :'],
  }),
  ...inFile('compile/known-tags.ts', 'known_tags', {
    'keeps facts past a write': ['if (fresh.length > 0) this.path', 'if (false) this.path'],
    'keeps facts past a call': ['this.path = NO_FACTS\n  }\n\n  jumpTo', '}\n\n  jumpTo'],
    'keeps the facts of the first way into a join': ['(key) => path.fresh.includes(key)', '() => true'],
    'keeps the facts of the last way into a join': [
      'fresh && childless ? { fresh, childless } : path',
      'path',
    ],
    'ignores the size of a borrow': ['pointer.join()} ${extent}`', 'pointer.join()}`'],
    'ignores the cells of a borrow': ['extent = pointee.freeze ?', 'extent = true ?'],
    'takes a lent tag for a shared one': ['return `${key} lent`', 'return key'],
    'overlooks a child': ['if (childless.includes(tag)) this.path', 'if (false) this.path'],
    'keeps a protector past its frame': ['owners.delete(key)', 'void 0'],
    'takes a write for a read': ['if (!isDirect(step.place)) return false', 'void 0'],
    'takes a unique borrow for a read': [
      'return !program.valueRetags.holdsUniqueReferences(type)',
      'return true',
    ],
    'takes the end of a local for a read': ['return !inMemory[step.local]', 'return true'],
  }),
  ...inFile('compile/blocks.ts', 'known_tags', {
    'keeps facts into a loop': ['out.knownTags.forget()', 'void 0'],
  }),
  ...inFile('compile/calls.ts', 'known_tags', {
    'keeps facts past an intrinsic': [
      'if (!intrinsic.inline) out.knownTags.forget()',
      'if (!intrinsic.inline) void 0',
    ],
    'keeps facts past a leaf that writes': ['!leaf.onlyReads || ', ''],
    'overlooks a child that a leaf makes': ['out.knownTags.doubtGuards()', ''],
    'does not pay for a copied leaf': ['out.costs.owe(template.entrySteps)', ''],
    'shares one spill among all drops': ['const name = lasts ?', 'const name = false ?'],
    'never ends a spill': ["found.kind === 'variables' && !lasts", 'false'],
  }),
  ...inFile('compile/retags.ts', 'races', {
    'hides a protected retag from the race detector': ['if(${register.retagsCanRace})', 'if(false)'],
    'trusts a guard that a wildcard may have ended': ['if (sharesWrites(reborrow))', 'if (false)'],
    'takes cells to be protected': ['pointee.freeze && knownTags.isProtected', 'knownTags.isProtected'],
    'does not look at a reference with no retag': ["if (size !== '0')", 'if (false)'],
  }),
  ...inFile('compile/leaves.ts', 'known_tags', {
    'takes every leaf to only read': [
      'statements.every((step) => onlyReads(program, { inMemory, body }, step))',
      'true',
    ],
    "overlooks what a leaf's callee does": ['this.callsOnlyRead &&= leaf.onlyReads', ''],
    'takes the wrong branch on a constant call': ['branch.values.indexOf(constant)', '-1'],
  }),
  ...inFile('compile/single-locals.ts', 'inlining', {
    'overlooks a second assignment': ['isWhole && homes[local] === UNSEEN', 'isWhole'],
    'overlooks clean-up': ['of layout.cleanupLocals)', 'of [])'],
  }),
  ...inFile('compile/places.ts', 'references', {
    'does not reach a zero-sized field': ["(base === 'reference' && offset === 0)", "base === 'reference'"],
    'does not check a step to a zero-sized field': [' && place.shape.type.size > 0)', ')'],
    'does not check a step to a raw pointer': ['&& willBeChecked ', ''],
    'trusts a reference in memory': ["place.kind === 'variables' && out.program.mode", 'out.program.mode'],
  }),
  ...inFile('compile/aggregates.ts', 'references', {
    'does not reach an enum with no tag': ["=== 'single')) pointerTo(out, place)", "=== 'single')) void 0"],
  }),
  ...inFile('compile/assignments.ts', 'references', {
    'leaves alignment to a retag': ['if (pointee.align > 1)', 'if (false)'],
    'takes every address for a number': ["typeof ${address}!=='number'||", ''],
  }),
  ...inFile('compile/unretagged-copies.ts', 'references', {
    'does not check a copy that no retag follows': ['if (isDirect(copy.source) && ', 'if (false && '],
  }),
  ...inFile('compile/scalar-access.ts', 'references', {
    'does not validate a scalar': ['emitValueCheck(out.program, out, place.shape, targets)', ''],
  }),
  ...inFile('compile/casts.ts', 'references', {
    'takes a variant for its tag': ['tagOf(type, tag, variant) ?? 0', 'variant'],
  }),
  ...inFile('compile/dropped-locals.ts', 'drops', {
    'ends a parameter with its drop': [' || body.parameters.includes(local)', ''],
    'ends a local with its drop during clean-up': ['isCleanup || body', 'body'],
    'moves a replaced parameter': ['found.add(place.local)', 'void 0'],
    'moves a replaced local': ['found.add(step.local)', 'void 0'],
  }),
  ...inFile('optimize/promote-locals.ts', 'promoted_locals', {
    'lets a shared pointer write': ['return through.canWrite || ', 'return true || '],
    'follows a reference from a raw pointer': ['if (through.raw !== null && !isRaw) return false', ''],
    'follows a pointer to a packed field': ['if (this.mayBeUnaligned(place)) return false', ''],
    'follows a pointer to another type': [' || type.pointee !== typeOfPlace(draft, pointer.target)', ''],
    'follows a transmuted reference': [" && value.cast === 'pointer'", ''],
    'follows a pointer that is assigned twice': [' || onlyDefinition(uses[local])?.step !== step', ''],
    'follows a raw pointer into another block': [
      'if (use.block !== raw.block || use.index < raw.index) return false',
      '',
    ],
    'follows a raw pointer past a use of its local': ['!endsLocal && !isDisturbed', '!endsLocal'],
    'follows a raw pointer past the end of its local': ['!endsLocal && !isDisturbed', '!isDisturbed'],
    'trusts what a raw pointer has reached': ['untrusted.add(local)', 'void 0'],
    'does not check what is loaded from a promoted local': [
      'copy !== null && isPromoted',
      'false && isPromoted',
    ],
    'gives a promoted local no address': ['bytes: addressSpan(size, align)', 'bytes: 0'],
    'promotes a local that outlasts its drop': [' && !draft.outlasting.has(local)', ''],
  }),
  ...inFile('optimize/split-structs.ts', 'promoted_locals', {
    'splits what a raw pointer has reached': [' || untrusted.has(local)', ''],
  }),
  ...inFile('optimize/fold-retags.ts', 'promoted_locals', {
    'folds retags past a write': ['else if (!this.leavesAlone(step, fresh.holder))', 'else if (false)'],
    'folds retags past a poll': ["step.kind === 'spend'", "step.kind === 'spend' || step.kind === 'poll'"],
    'folds a retag whose tag is used again': [
      'uses.every((use) => use.block === this.block && use.index <= index) &&',
      'true ||',
    ],
    'folds the retag of a part': [
      'source?.projections.length === (reborrowed ? 1 : 0)\n    if (fresh && isWholeOfFresh && this.canHandOver(fresh.holder, place.local, index))',
      'true\nif (fresh && isWholeOfFresh)',
    ],
    'folds away a protector': ["if (retag === 'default') {", 'if (true) {'],
  }),
  ...inFile('optimize/idle-protectors.ts', 'known_tags', {
    'drops a protector in a frame that writes': ['return reads', 'return true'],
    'drops a protector in a frame that calls': [
      'return false\n}\n\n/** Making',
      'return true\n}\n\n/** Making',
    ],
  }),
  ...inFile('optimize/uses.ts', 'promoted_locals', {
    'overlooks a second definition': ['found !== null || ', ''],
  }),
  ...inFile('optimize/copy-frame.ts', 'inlining', {
    'does not end inlined protectors': ["= [{ kind: 'leave', span }]", '= []'],
    'does not clean up an inlined frame': ['this.exitSteps(header, true)', '[]'],
    'does not end inlined locals': [
      "if (inMemory) steps.push({ kind: 'storage-dead'",
      "if (false) steps.push({ kind: 'storage-dead'",
    ],
    'does not end inlined spills': ['if (spill && (', 'if (false && ('],
    'does not pay for an inlined call': ['steps: costs.entry', 'steps: 0'],
    'does not pay for an inlined loop': [
      "kind: 'spend', span, steps, bytes",
      "kind: 'spend', span, steps: 1, bytes",
    ],
    'does not poll in an inlined call': ['if (pollsOnEntry) steps', 'if (false) steps'],
  }),
  ...inFile('optimize/lower-drop.ts', 'drops', {
    'ends an inlined spill with its drop': ['if (lastsForFrame) return', 'if (false) return'],
    'uses up no address for an outlasting drop': ['bytes: addressSpan(size, align)', 'bytes: 0'],
  }),
  ...inFile('optimize/inline.ts', 'inlining', {
    'does not pay for a constant call': ['steps: entrySteps + steps', 'steps: 0'],
    'loses the location of an inlined call': ['frame.function.trackCaller ? null : call.location', 'null'],
  }),
]
