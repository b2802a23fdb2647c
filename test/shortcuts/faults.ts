/**
 * One fault for each condition that a shortcut rests on. `npm run test:faults` puts each into the engine in turn,
 * and needs a program of `fixtures/shortcuts` to notice it.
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
  ...inFile('optimize/promote-locals.ts', 'promoted_locals', {
    'follows a raw pointer past a use of its local': ['raw === candidate.raw && ', ''],
    'follows a raw pointer into another block': [' && raw.block === block', ''],
    'follows a raw pointer past the end of its local': [
      '(candidate === undefined) return',
      '(!candidate || each.kind === "end-local") return',
    ],
    'overlooks a pointer that gets out of sight': ['else candidate.isLost = true', ''],
    'overlooks a pointer that another local holds': ['candidate.holders.push(holder)', 'void 0'],
    'follows a step out of the slots': ['if (slot < 0) return false', ''],
    'follows a pointer to another type': ['shape === path.whole && ', ''],
    'promotes a load that finds a reference to dangle': [' && !each.detail.checksLiveness', ''],
    'lets a shared pointer write': [' && tag.canWrite', ''],
    'follows a reference from a raw pointer': ['parent.raw !== null || ', ''],
    'trusts what a raw pointer has reached': ['candidate.hasRawPointers = true', ''],
    'gives a promoted local no address': ['addressSpan(shape.type.size, shape.type.align)', '0'],
  }),
  ...inFile('optimize/promote-locals.ts', 'drops', {
    'promotes a local that outlasts its drop': ['isOutlasting || ', ''],
  }),
  ...inFile('optimize/promote-locals.ts', 'loop_entry', {
    'promotes a local that a loop is handed': [' || parameters.includes(tag)', ''],
  }),
  ...inFile('optimize/trusted-references.ts', 'references', {
    'trusts a raw pointer that has a tag of its own': ['!isRaw(each.detail.reborrow)', 'true'],
    'trusts every pointer': ["base !== 'raw' ||", 'true ||'],
    'does not reach a zero-sized field': [' && isAtBase', ''],
    'does not check a raw access to no bytes': [
      "(base === 'local' || (base === 'reference' && isAtBase))",
      "(base !== 'reference' || isAtBase)",
    ],
    'does not look at a reference with no retag': ["null : 'liveness'", 'null : null'],
    'leaves a check to a retag that is not made': ['!isRetagged || ', ''],
    'leaves a check to a retag of no bytes': ['!hasBytes || ', ''],
    'takes symbolic alignment for that of the address': ["program.mode.alignment !== 'address'", 'false'],
    'leaves alignment to a retag': ['pointee.align > 1', 'false'],
  }),
  ...inFile('optimize/idle-protectors.ts', 'known_tags', {
    'drops the protector of what is only partly cells': ['isAllCell(program', 'Boolean(program'],
    'drops a unique protector under Tree Borrows': [
      'program.model.releaseIsAccess || sharesWrites',
      'sharesWrites',
    ],
    'drops a shared protector around a write': [
      "return each.kind === 'load' ||",
      "return each.kind === 'load' || each.kind === 'store' ||",
    ],
    'drops a shared protector around a unique borrow': [' && isReadOnly(each.detail.reborrow)', ''],
    'drops a protector around a call': ['if (isInert(each))', "if (isInert(each) || each.kind === 'call')"],
    'drops a unique protector around any access': [
      'const family = [retag.outputs[0]]',
      'const family = { includes: () => true, push() {} }',
    ],
    'looks only at the first block of a protector': ['reached.push(target)', 'void 0'],
  }),
  ...inFile('optimize/shared-tags.ts', 'known_tags', {
    'takes every shared tag to be fresh': ['facts.passing.includes(parent)', 'true'],
    'takes every shared tag to be protected': ['facts.isProtected(parent)', 'true'],
    'takes cells to be protected': ['(freeze || isFresh)', 'true'],
    'lets a fresh tag stand for a protected one': ['retag.outputs.length > 1 || ', ''],
    'keeps a shared protector past its end': ['facts.release(each.inputs[0])', ''],
    'lends a tag that stands for a raw pointer': ['isBorrowChecked: false', ''],
    'keeps a tag fresh past a write': [
      "each.kind !== 'load'",
      "each.kind !== 'load' && each.kind !== 'store'",
    ],
    'keeps a tag fresh past a call': ["each.kind !== 'load'", "each.kind !== 'load' && each.kind !== 'call'"],
    'keeps a tag fresh past a unique borrow': [
      "each.kind !== 'load'",
      "each.kind !== 'load' && each.kind !== 'retag'",
    ],
    'keeps a tag fresh past the end of a local': [
      "each.kind !== 'load'",
      "each.kind !== 'load' && each.kind !== 'end-local'",
    ],
  }),
  ...inFile('optimize/shared-tags.ts', 'races', {
    'hides a protected retag from the race detector': ['if (isFresh) return false', 'return false'],
  }),
  ...inFile('optimize/draft.ts', 'known_tags', {
    'ignores the address of a borrow': ['a[0] !== b[0]', 'false'],
    'ignores the length of a borrow': ['a[2] !== b[2]', 'false'],
    'ignores the size of a borrow': ['one.size === other.size', 'true'],
    'ignores the stride of a borrow': ['stride === strideOf(program, other)', 'true'],
    'ignores the cells of a borrow': ['!one.freeze || !other.freeze || ', ''],
    'takes an intrinsic to be inert': ["operation.detail.effect !== 'any'", 'true'],
  }),
  ...inFile('optimize/path-facts.ts', 'known_tags', {
    'keeps the facts of the first way into a join': ['this.keep((tag) => passing.includes(tag))', ''],
    'keeps the facts of the last way into a join': [
      'this.keep((tag) => passing.includes(tag))',
      'this.passing = passing',
    ],
    'keeps facts into a loop': ['[NONE, this.guards]', '[this.passing, this.guards]'],
  }),
  ...inFile('optimize/fold-retags.ts', 'promoted_locals', {
    'folds retags that are no parent and child': ['first.outputs[0] === second.inputs[1]', 'true'],
    'folds a retag whose tag is used again': ['uses[first.outputs[0]] === 1', 'true'],
    'folds retags of two kinds': ['one.pointer === other.pointer', 'true'],
    'folds a two-phase retag into its parent': ['!other.twoPhase', 'true'],
    'folds the retag of a part': [
      'function follows(first: RetagOperation, second: RetagOperation): boolean {',
      'function follows(first, second) { second = { ...second, inputs: first.inputs.with(1, second.inputs[1]), detail: { ...second.detail, pointee: first.detail.pointee } };',
    ],
    'folds retags past a write': ['!isInert(each) || ', ''],
    'folds a protector back past the end of another': ['!(protect && hasMetRelease)', 'true'],
    'folds away a protector': ['if (protect) {', 'if (protect) { each.detail = last.detail'],
    'folds a retag into one that protects': ['protect || twoPhase', 'twoPhase'],
    'folds an activation into its two-phase borrow': ['protect || twoPhase', 'protect'],
  }),
  ...inFile('optimize/private-references.ts', 'lent_tags', {
    'lends what the borrow checker has not followed': ['each.detail.isBorrowChecked && ', ''],
    'lends to a reference that is not `Unpin`': ["'mutable' ? unpin", "'mutable' ? true"],
    'lends to a reference to cells': ["'shared' && freeze", "'shared'"],
    'lends to what is stored': ['return slot === 1\n', 'return true\n'],
    'lends to what is cast': ['default:', "case 'recast': return true\ndefault:"],
    'lends to a result': ['default:', "case 'return': return true\ndefault:"],
    'lends under a raw pointer': [
      'const isPlain =',
      "if (reborrow.pointer === 'raw-mutable') return true\nconst isPlain =",
    ],
    'lends under a tag that shares writes': ['!sharesWrites(reborrow)', 'true'],
    'lends to an unknown callee': ['Optimizable)) return false', 'Optimizable)) return true'],
    'lends to a parameter that is not retagged': ['retaggedParameters.includes(parameters[slot])', 'true'],
    'lends under a two-phase borrow that escapes': ['makers[retag.inputs[1]] = null', 'void 0'],
    'lends a shared borrow beyond an inlined frame': ["(pointer === 'mutable' && !twoPhase)", '!twoPhase'],
  }),
  ...inFile('borrows/stacked/lending.ts', 'lent_tags', {
    'lends any tag': ['(parent as Tag).isPrivate === true', 'parent.allocation.live'],
    'protects all of a larger parent': ['parent.end - parent.start === size', 'true'],
    'lends with no write': ['writeSlowly(address, parent, size))', 'true)'],
    'does not protect a lent tag': ['if (!protect || parent === parent.allocation.root)', 'if (true)'],
    'lends under a raw sibling': ['tag.writeVersion === tag.readVersion && ', ''],
    'lends a shared borrow a parent that can end': ['tag.readVersion && isSafe(tag)', 'tag.readVersion'],
    'lends a two-phase borrow a parent that can end': ['isSafe(parent) && writesFreely', 'writesFreely'],
    'lends a protected borrow a read-only parent': ['READ_ONLY ? !protect :', 'READ_ONLY ? true :'],
  }),
  ...inFile('borrows/stacked/lending.ts', 'races', {
    'hides a lent retag from the race detector': [
      'size, true)\n    if (!protect',
      'size, false)\n    if (!protect',
    ],
    'hides a brief retag from the race detector': [
      'size, true)\n  return parent',
      'size, false)\n  return parent',
    ],
  }),
  ...inFile('optimize/unique-tags.ts', 'unique_tags', {
    'leaves out the retag of a tag that escapes': [' || !isPrivate', ''],
    'takes a tag that escapes for a parent': ['reborrow.isPrivate && ', ''],
    'takes a two-phase tag to be on top': [' && !reborrow.twoPhase', ''],
    'takes every parent to be on top': [
      'outputs.length === 1) return isOnTop',
      'outputs.length === 1) return true',
    ],
    'leaves out a protector that no other covers': ['isOnTop && facts.isProtected(parent)', 'isOnTop'],
    'takes a protected parent to be on top': [
      'isOnTop && facts.isProtected(parent)',
      'facts.isProtected(parent)',
    ],
    'leaves out a two-phase borrow that waits': ['isOnTop && isActivatedBy(retag, next)', 'isOnTop'],
    'overlooks a child': ['tag !== parent && ', ''],
    'keeps a tag on top past a borrow from below': [' && facts.isProtected(tag)', ''],
    'keeps a tag on top past an access from below': ['useThrough(each.inputs[1])', ''],
    'keeps a tag on top past a call': ['!isInert(each)', "each.kind !== 'call' && !isInert(each)"],
    'keeps a unique protector past its end': ['facts.release(each.inputs[0])', ''],
  }),
  ...inFile('optimize/unique-tags.ts', 'known_tags', {
    'trusts a protector that a wildcard may have ended': ['if (sharesWrites(reborrow))', 'if (false)'],
  }),
  ...inFile('optimize/bounded-uses.ts', 'brief_tags', {
    'takes a raw pointer to follow its type': ['!isRaw(reborrow) && isBorrowChecked', 'true'],
    'takes every address for the start': ['use.inputs[0] === maker.inputs[0]', 'true'],
    'ignores the size of an access': [' + use.detail.size', ''],
    'ignores the size of a child': ['use.detail.pointee.size <= pointee.size', 'true'],
  }),
  ...inFile('optimize/brief-tags.ts', 'brief_tags', {
    'uses a descendant that has been ended': ['height >= 0', 'true'],
    'lets a descendant that only reads write': ['!onlyReads && isReadOnly(maker.detail.reborrow)', 'false'],
    'lets a stranger read during a unique life': [
      'return onlyReads && isReadOnly(this.first.detail.reborrow)',
      'return onlyReads',
    ],
    'lets a stranger write during a shared life': ['return onlyReads && ', 'return '],
    'overlooks the reads of strangers': ['this.hasMetOtherReads ||= onlyReads', ''],
  }),
  ...inFile('borrows/stacked/lending.ts', 'brief_tags', {
    'lends to a brief writer with no write': ['writeSlowly(address, parent, size)\n', '\n'],
    'lends to a brief reader with no read': ['operate(READ, ', 'void ('],
  }),
  ...inFile('optimize/cell-tags.ts', 'brief_tags', {
    'lets cells stand for a child that escapes': ['isBounded[tag] && ', ''],
    'keeps cells valid past a write': ['keepAncestorsOf(each.inputs[1])', ''],
    'keeps cells valid past a unique borrow': ['keepAncestorsOf(parent)', 'void 0'],
    'keeps cells valid past a call': ['!isInert(each)', "each.kind !== 'call' && !isInert(each)"],
  }),
  ...inFile('optimize/empty-tags.ts', 'brief_tags', {
    'leaves out an empty tag that escapes': ['!isBoundedUse(draft, maker, each, slot)', 'false'],
  }),
  ...inFile('optimize/loop-entry.ts', 'loop_entry', {
    'hands no locals over': ['...registersOf(locals[block])', ''],
    'departs while it unwinds': [' || isUnwinding || isCold[target]', ''],
  }),
  ...inFile('optimize/defer-costs.ts', 'costs', {
    'does not pay before a call': ["each.kind === 'call' ||", ''],
    'does not pay before it returns': ["each.kind === 'return' ||", ''],
    'does not pay before it unwinds': ["each.kind === 'resume' ||", ''],
    'does not pay before it departs': ["each.kind === 'depart' ||", ''],
    'does not pay at a poll': ['each.detail += steps', 'void 0'],
    'does not pay before a local begins': [" || each.kind === 'begin-local'", ''],
    'carries the most steps over a join': ['Math.min(owed.steps', 'Math.max(owed.steps'],
    'carries the most bytes over a join': ['Math.min(owed.bytes', 'Math.max(owed.bytes'],
    'does not pay the rest before a join': ['steps > owed.steps || bytes > owed.bytes', 'false'],
  }),
  ...inFile('optimize/wide-integers.ts', 'wide_integers', {
    'splits a shift by any constant': [' && count < format.bits', ''],
    'splits a shift by a variable': ['procedure.isConstant(each.inputs[1]) && ', ''],
    'uses limbs that another block has split': ['this.splitHere.clear()', ''],
    'widens by the sign of the result': ['own.signed', 'format.signed'],
    'casts by the sign of the result': ['parts, from.signed', 'parts, format.signed'],
    'shifts no sign in': ['resize(a, format.signed', 'resize(a, false'],
    'takes a signed product not to overflow': [' || meaning.format.signed', ''],
    'takes a longer product not to overflow': ['32 * (a + b)', '32 * (a + b - 1)'],
    'stores limbs at any width': ['store.detail.codec !== bitsStorer(8) || ', ''],
  }),
  ...inFile('optimize/limb-arithmetic.ts', 'wide_integers', {
    'drops a carry into a limb of zero': ['carry === ZERO && ', ''],
    'takes `and` with zero for `or`': ["operator === 'and' ? ZERO : ", ''],
    'drops the high half of a product': ['limb + 1 < a.length', 'false'],
    'takes any constant for an integer': ['Number.isInteger(value)', 'true'],
  }),
  ...inFile('optimize/copy.ts', 'inlining', {
    'folds away a cast of a negative value': ['fits(from.min, format)', 'true'],
    'folds away a cast of a large value': ['fits(from.max, format)', 'true'],
  }),
  ...inFile('optimize/dead-code.ts', 'references', {
    'leaves out what may fail': [
      "effect === 'none'",
      "effect === 'none' || operation.detail.effect === 'may-fail'",
    ],
  }),
  ...inFile('emit/operations.ts', 'references', {
    'takes every address for a number': ["typeof ${address}!=='number'||", ''],
  }),
  ...inFile('emit/operations.ts', 'loop_entry', {
    'moves one value after another': ['overwrittenAt >= slot', 'true'],
  }),
  ...inFile('lower/places.ts', 'lent_tags', {
    'lends among cells': ['!outer.freeze && !keepsCellsApart', 'false'],
    'forgets an outer union': ['isAmongCells ||=', 'isAmongCells ='],
  }),
  ...inFile('lower/casts.ts', 'lent_tags', {
    'follows a reference through a transmute': ['!mayHoldReference(shape)', 'true'],
  }),
  ...inFile('lower/places.ts', 'references', {
    'does not check a step to a zero-sized field': [' && part.type.size > 0', ''],
    'does not check a step to a raw pointer': ['aim?.isRechecked === true && ', ''],
    'trusts a reference in memory': ["home === 'registers' && mode", 'home !== undefined && mode'],
  }),
  ...inFile('lower/places.ts', 'promoted_locals', {
    'follows a pointer to a packed field': ['place.outerAlign < part.type.align', 'false'],
  }),
  ...inFile('lower/assignments.ts', 'references', {
    'does not check a copy that no retag follows': ['if (pointer !== null)', 'if (false)'],
  }),
  ...inFile('lower/dropped-locals.ts', 'drops', {
    'ends a parameter with its drop': [' || body.parameters.includes(local)', ''],
    'ends a local with its drop during clean-up': ['isCleanup || body', 'body'],
    'moves a replaced parameter': ['found.add(place.local)', 'void 0'],
    'moves a replaced local': ['found.add(step.local)', 'void 0'],
  }),
]
