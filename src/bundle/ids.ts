declare const brand: unique symbol

/**
 * A number that cannot be given where one of another brand is wanted. A plain number can, such as a literal,
 * a position in a list or a sum, so arithmetic needs no casts.
 */
export type Branded<Name extends string, Base = number> = Base & { readonly [brand]?: Name }

/** Indexes into the tables of one bundle. */
export type TypeId = Branded<'TypeId'>
export type FunctionId = Branded<'FunctionId'>
export type GlobalId = Branded<'GlobalId'>
export type SignatureId = Branded<'SignatureId'>
export type SpanId = Branded<'SpanId'>
export type FileId = Branded<'FileId'>

/** Indexes into one body. Local 0 is the return place, and block 0 is the entry. */
export type LocalId = Branded<'LocalId'>
export type BlockId = Branded<'BlockId'>

export type VariantIndex = Branded<'VariantIndex'>
export type ByteSize = Branded<'ByteSize'>

/** An integer of any width: a number while it is a safe integer and a bigint beyond, so `===` compares. */
export type Int = number | bigint
