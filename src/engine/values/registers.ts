/**
 * The variables that all generated code shares. They lie in a scope around it: until V8 has optimised a
 * function, such a variable costs it one instruction, where a property costs a call.
 */
import type { Slot } from './slots.ts'

/** A value of more slots than this is a `Blob`. */
export const MOST_SLOTS = 24

export interface Registers {
  /** The running thread's shadow stack, and how many frames it holds. */
  sites: Int32Array | number[]
  depth: number
  /** The steps left before `Steps.refuel` is due. */
  fuel: number
  /** The addresses used up by locals that the optimiser keeps in variables, since memory was last told. */
  skippedBytes: number
  /** Whether the race detector sees retags. */
  retagsCanRace: boolean
  /** A function returns its first slot, and leaves slot `n` in `rn`. The caller reads them at once. */
  r1: Slot
  r2: Slot
  /** Sets as many of the results as there are slots after the first. */
  setResults(slots: readonly Slot[]): void
  result(slot: number): Slot
}

/** What generated code calls them. */
export const register = {
  sites: 'S',
  depth: 'D',
  fuel: 'F',
  skippedBytes: 'L',
  retagsCanRace: 'W',
} as const

export function resultRegister(slot: number): string {
  return `r${slot}`
}

/** Evaluates an expression that can use the variables around it. */
export type Evaluator = (source: string) => unknown

function scopeSource(): string {
  const slots = Array.from({ length: MOST_SLOTS - 1 }, (_, index) => MOST_SLOTS - 1 - index)
  const accessors = Object.entries({ ...register, r1: 'r1', r2: 'r2' }).map(
    ([key, name]) => `get ${key}(){return ${name}},set ${key}(value){${name}=value}`,
  )
  const stores = slots.map((slot) => `case ${slot + 1}:${resultRegister(slot)}=slots[${slot}];`)
  const loads = slots.map((slot) => `case ${slot}:return ${resultRegister(slot)};`)
  return `'use strict';
    var ${[...Object.values(register), ...slots.map(resultRegister)].map((name) => `${name}=0`)};
    return [
      {${accessors},
        setResults(slots){switch(slots.length){${stores.join('')}}},
        result(slot){switch(slot){${loads.join('')}}}},
      source=>eval(source)]`
}

const scope: [Registers, Evaluator] = new Function(scopeSource())()
export const registers = scope[0]
export const evaluateWithRegisters = scope[1]
