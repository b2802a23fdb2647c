/** A memory ordering, as a set of the guarantees below. */
export type Ordering = number

export const RELAXED: Ordering = 0
export const ACQUIRE: Ordering = 1
export const RELEASE: Ordering = 2
/** The operation is in the one order that all sequentially consistent operations share. */
export const TOTAL: Ordering = 4
export const SEQ_CST: Ordering = ACQUIRE | RELEASE | TOTAL
