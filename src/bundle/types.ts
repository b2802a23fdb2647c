/** Monomorphic Rust types, with the layouts that rustc chose for the bundle's target. */
import type { ByteSize, Int, TypeId, VariantIndex } from './ids.ts'

interface Layout {
  readonly id: TypeId
  /** As rustc prints it, for reports. */
  readonly name: string
  /** For an unsized type, the size of the part before its tail. */
  readonly size: ByteSize
  /** For an unsized type, the least alignment. */
  readonly align: ByteSize
  /** What a pointer to this type carries beside its address. */
  readonly metadata: 'none' | 'length' | 'vtable'
  /** False for slices, `str`, trait objects, extern types, and structs that end in one. */
  readonly sized: boolean
  readonly uninhabited: boolean
  /** No `UnsafeCell` lies in the type's own bytes. */
  readonly freeze: boolean
  /** Both `Unpin` and `UnsafeUnpin`: a `&mut` to it is unique. */
  readonly unpin: boolean
  /**
   * Two types may stand for each other in a call if, and only if, their keys are equal. It follows the ABI
   * compatibility rules in the documentation of `fn`: transparent wrappers, `Option<&T>` and so on.
   */
  readonly abiKey: number
}

export interface Field {
  /** The declared name, the position in a tuple, or the name of a captured variable. */
  readonly name: string
  readonly type: TypeId
  /** From the start of the whole value. An unsized tail is further rounded up to its run-time alignment. */
  readonly offset: ByteSize
}

/** The allowed values of an unsigned scalar, ends included. It wraps around when `start > end`. */
export interface ValidRange {
  readonly start: Int
  readonly end: Int
}

export interface PlainType extends Layout {
  /** `foreign` is an extern type. */
  readonly kind: 'bool' | 'char' | 'float' | 'never' | 'str' | 'foreign' | 'function-pointer'
}

export interface IntType extends Layout {
  readonly kind: 'int'
  readonly signed: boolean
}

export interface PointerType extends Layout {
  readonly kind: 'pointer'
  /** A reference rather than a raw pointer. */
  readonly reference: boolean
  readonly mutable: boolean
  readonly pointee: TypeId
}

export interface ArrayType extends Layout {
  readonly kind: 'array'
  readonly element: TypeId
  readonly length: Int
}

export interface SliceType extends Layout {
  readonly kind: 'slice'
  readonly element: TypeId
}

export interface DynamicType extends Layout {
  readonly kind: 'dynamic'
  /** Names the principal trait and its projections, without auto traits. A vtable fits if it has the same. */
  readonly traits: string
}

/** Structs, tuples, closures, function items (no fields), and pattern types (one field and a range). */
export interface StructType extends Layout {
  readonly kind: 'struct'
  /** In declaration order. */
  readonly fields: readonly Field[]
  /** `box` is a `Box` with the global allocator, `custom-box` one with any other. */
  readonly role: 'plain' | 'box' | 'custom-box' | 'unsafe-cell' | 'maybe-dangling' | 'simd'
  /** The `n` of `repr(packed(n))`. */
  readonly pack: ByteSize | null
  /** A restriction of this type's own (`NonNull`, `NonZero`) on the scalar of `size` bytes at offset 0. */
  readonly valid: (ValidRange & { readonly size: ByteSize }) | null
}

export interface UnionType extends Layout {
  readonly kind: 'union'
  readonly fields: readonly Field[]
  /** The bytes that are data in some field, sorted and disjoint. A typed copy resets all the others. */
  readonly dataRanges: readonly (readonly [offset: ByteSize, size: ByteSize])[]
}

export interface Variant {
  readonly name: string
  /** What MIR's `discriminant` gives: negative where the discriminant type is signed. */
  readonly discriminant: Int
  readonly uninhabited: boolean
  /** A variant that the layout leaves out has its fields at offset 0. */
  readonly fields: readonly Field[]
}

export type EnumTag =
  /** No tag is stored. `variant` is null if the enum has no variants in its layout. */
  | { readonly kind: 'single'; readonly variant: VariantIndex | null }
  /** The tag is the discriminant, truncated to `size`. */
  | { readonly kind: 'direct'; readonly offset: ByteSize; readonly size: ByteSize }
  /** Variant `first + n` is stored as `start + n`, wrapping, up to `last`. Other values mean `untagged`. */
  | {
      readonly kind: 'niche'
      readonly offset: ByteSize
      readonly size: ByteSize
      readonly untagged: VariantIndex
      readonly first: VariantIndex
      readonly last: VariantIndex
      /** Unsigned. */
      readonly start: Int
    }

export interface EnumType extends Layout {
  readonly kind: 'enum'
  readonly variants: readonly Variant[]
  readonly tag: EnumTag
}

/** The state of an `async` block or coroutine. Its saved locals may be uninitialised in any state. */
export interface CoroutineType extends Layout {
  readonly kind: 'coroutine'
  /** The captured variables, reached without a downcast. */
  readonly fields: readonly Field[]
  readonly variants: readonly Variant[]
  readonly tag: EnumTag
}

export type Type =
  | PlainType
  | IntType
  | PointerType
  | ArrayType
  | SliceType
  | DynamicType
  | StructType
  | UnionType
  | EnumType
  | CoroutineType
