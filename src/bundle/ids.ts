/** Indexes into the tables of one bundle. */
export type TypeId = number
export type FunctionId = number
export type GlobalId = number
export type SignatureId = number
export type SpanId = number
export type FileId = number

/** Indexes into one body. Local 0 is the return place, and block 0 is the entry. */
export type LocalId = number
export type BlockId = number

export type VariantIndex = number
export type ByteSize = number

/** An integer of any width: a number while it is a safe integer and a bigint beyond, so `===` compares. */
export type Int = number | bigint
