/** A bundle: all that one Cargo target's entry points can reach, as plain data. */
import type { ByteSize, FileId, FunctionId, GlobalId, Int, SignatureId, SpanId, TypeId } from './ids.ts'
import type { Body } from './mir.ts'
import type { Type } from './types.ts'

export interface Target {
  readonly triple: string
  /** As `cfg` names them: `linux`, `macos`, `windows`; `x86_64`, `s390x`; `gnu`, `msvc`. */
  readonly os: string
  readonly arch: string
  readonly env: string
  readonly pointerSize: 4 | 8
  readonly littleEndian: boolean
  /** The target features that the whole program is compiled with, implied ones included. */
  readonly features: readonly string[]
}

export interface Signature {
  /** rustc's canonical calling convention: `Rust`, `RustCold`, `C` and so on. */
  readonly convention: string
  readonly parameters: readonly TypeId[]
  readonly result: TypeId
  /** For a C-variadic function, how many of `parameters` are fixed. */
  readonly fixedCount: number | null
  readonly canUnwind: boolean
}

export type GenericArgument =
  | { readonly kind: 'type'; readonly type: TypeId }
  /** The leaves of a constant's value tree, in order, as unsigned bits. An enum starts with its variant. */
  | { readonly kind: 'constant'; readonly leaves: readonly Int[] }

export type Implementation =
  | { readonly kind: 'mir' }
  /** `hasFallback`: `Bundle.body` gives a body that Rust defines and marks as exact for it. */
  | {
      readonly kind: 'intrinsic'
      readonly name: string
      readonly generics: readonly GenericArgument[]
      readonly hasFallback: boolean
    }
  /** Declared in an `extern` block. Internal symbols such as `__rust_alloc` have their unmangled names. */
  | { readonly kind: 'foreign'; readonly symbol: string }
  /** A trait object's method, as the target of a function pointer or shim. */
  | { readonly kind: 'virtual'; readonly slot: number; readonly dynamic: TypeId }
  | { readonly kind: 'missing'; readonly reason: string }
  | Assembly

export interface AssemblyOperand {
  /** A class such as `xmm_reg`, or rustc's name for one register, such as `ax`. Null if it is no register. */
  readonly register: string | null
  readonly isExplicit: boolean
  /** Whether it takes the function's next parameter, and whether it gives the next field of the result. */
  readonly hasInput: boolean
  readonly hasOutput: boolean
}

/** One `asm!` block, as a function from its inputs to a tuple of its outputs. */
export interface Assembly {
  readonly kind: 'assembly'
  /** A format string whose placeholders are numbered, such as `bswap {0:e}`. Constants are filled in. */
  readonly template: string
  readonly isAttSyntax: boolean
  /** False for `options(nomem)`. */
  readonly mayAccessMemory: boolean
  readonly operands: readonly AssemblyOperand[]
}

export interface FunctionInfo {
  readonly id: FunctionId
  /** With generic arguments, such as `ring::Ring::<u32>::pop`. */
  readonly name: string
  readonly crate: string
  /** The function's header. */
  readonly span: SpanId
  readonly signature: SignatureId
  readonly implementation: Implementation
  readonly trackCaller: boolean
  /** From `#[target_feature]`, without implied ones. */
  readonly targetFeatures: readonly string[]
  /** Generic or inlinable, so that two pointers to it need not be equal. */
  readonly unstableAddress: boolean
}

export interface Relocation {
  /** Where the pointer lies. Its bytes hold the offset into `global`. */
  readonly offset: ByteSize
  readonly global: GlobalId
}

/** The memory of a constant, a static, or the initial value of a thread local. */
export interface GlobalData {
  readonly kind: 'data'
  /** The path of a static, or the attribute of a joined link section; null for a constant. */
  readonly name: string | null
  readonly span: SpanId | null
  readonly size: ByteSize
  readonly align: ByteSize
  readonly mutable: boolean
  /** May be shorter than `size`: the rest is zero. */
  readonly bytes: Uint8Array
  readonly uninitialized: readonly (readonly [offset: ByteSize, size: ByteSize])[]
  readonly relocations: readonly Relocation[]
}

export interface Vtable {
  readonly kind: 'vtable'
  /** The concrete type, which gives the size and alignment. */
  readonly type: TypeId
  /** See `DynamicType.traits`. */
  readonly traits: string
  /** `drop_in_place` for the concrete type. */
  readonly drop: FunctionId
  /** By rustc's slot number; null where the slot holds no method. */
  readonly methods: readonly (FunctionId | null)[]
  /** The same type's vtable for each other trait list that the program can upcast this one to. */
  readonly upcasts: readonly { readonly traits: string; readonly vtable: GlobalId }[]
}

/** A static declared in an `extern` block. */
export interface ExternStatic {
  readonly kind: 'extern'
  readonly symbol: string
  readonly type: TypeId
  /** `#[linkage = "extern_weak"]` */
  readonly weak: boolean
  /** A `static mut`, or one that holds an `UnsafeCell`. Null before format 3. */
  readonly mutable: boolean | null
}

export type Global =
  | GlobalData
  | Vtable
  | { readonly kind: 'function'; readonly function: FunctionId }
  /** The provenance of the pieces of a `TypeId`. Its address is 0, and the offsets hold the hash. */
  | { readonly kind: 'type-id'; readonly type: TypeId }
  | ExternStatic
  | { readonly kind: 'missing'; readonly reason: string }

/** Lines and columns count from 1, and columns count characters. The end is exclusive. */
export interface Span {
  readonly file: FileId
  readonly line: number
  readonly column: number
  readonly endLine: number
  readonly endColumn: number
}

export interface SourceFile {
  /**
   * Never absolute. The user's files are relative to the workspace root (or, for a single file, to the
   * working directory); others begin with `library/` or with their package, as in `slab-0.4.12/`.
   */
  readonly path: string
  readonly origin: 'user' | 'dependency' | 'std'
}

/** An attribute of the `tsmiri` tool: `tsmiri::expect(ub = "aliasing")` or `tsmiri::flags("…")`. */
export interface Annotation {
  readonly name: string
  /** `key = "value"` has both; a bare word has only a key, and a bare literal only a value. */
  readonly args: readonly { readonly key: string | null; readonly value: string | null }[]
}

export interface TestInfo {
  /** As libtest prints it. */
  readonly name: string
  /** The test function's name in the source. */
  readonly span: SpanId
  /** A `fn() -> Result<(), String>`. */
  readonly function: FunctionId
  readonly ignore: { readonly reason: string | null } | null
  readonly shouldPanic: { readonly expected: string | null } | null
  readonly annotations: readonly Annotation[]
  /** A hash of all the code and data that the test can reach, whatever their numbering. Null in format 1. */
  readonly fingerprint: string | null
}

export type Start =
  /** `start` is std's `lang_start`, called with a pointer to `main`, argc, argv and `sigpipe`. */
  | { readonly kind: 'main'; readonly start: FunctionId; readonly main: FunctionId; readonly sigpipe: number }
  /** A `no_main` program's `miri_start(argc, argv)`. */
  | { readonly kind: 'miri-start'; readonly function: FunctionId }

export interface ExportedSymbol {
  readonly name: string
  readonly weak: boolean
  readonly crate: string
  readonly item:
    | { readonly kind: 'function'; readonly function: FunctionId }
    | { readonly kind: 'static'; readonly global: GlobalId }
}

/** A `#[used]` or exported static with a `#[link_section]`, unless its section is joined into one global. */
export interface LinkSection {
  readonly section: string
  readonly global: GlobalId
}

/** Items of the standard library that the engine itself calls or builds. */
export interface LanguageItems {
  readonly panicCannotUnwind: FunctionId
  readonly panicInCleanup: FunctionId
  /** `core::panicking::panic_nounwind(&'static str)` */
  readonly panicNounwind: FunctionId
  /** `core::panicking::panic(&'static str)` */
  readonly panic: FunctionId
  /** `core::panic::Location` */
  readonly location: TypeId
}

export interface Manifest {
  readonly crate: string
  readonly rustcVersion: string
  readonly target: Target
  readonly panicStrategy: 'unwind' | 'abort'
  /** The entry point. With `--test`, its `main` is the harness, which runs the one test that it is handed. */
  readonly start: Start | null
  /** Null unless the crate was built with `--test`. */
  readonly tests: readonly TestInfo[] | null
  /**
   * What foreign calls resolve to before the engine's own functions: `#[no_mangle]`, `#[export_name]` and
   * internal symbols from every linked crate. A name may be there twice. The allocator shim is resolved:
   * `__rust_alloc` and its kin are here only with a `#[global_allocator]`.
   */
  readonly symbols: readonly ExportedSymbol[]
  /** In the order in which a linker would meet them. Format 1 has the crate's own first, in that of its source. */
  readonly linkSections: readonly LinkSection[]
  readonly languageItems: LanguageItems
  /** C types by name (`stat`, `timespec`), from the `libc` crate or Windows bindings that std is built on. */
  readonly systemTypes: ReadonlyMap<string, TypeId>
  /** Integer constants by name (`ENOENT`, `O_CLOEXEC`), from the same source. */
  readonly systemConstants: ReadonlyMap<string, Int>
}

/** The code of one of the user's files that a run could execute, whether or not an entry point reaches it. */
export interface Coverable {
  readonly file: FileId
  /** Sorted. The lines on which a statement or terminator starts, outside clean-up blocks. */
  readonly lines: readonly number[]
  readonly unsafeBlocks: readonly Span[]
}

/** Tables are decoded and validated on first use. An id that is out of range throws `BundleError`. */
export interface Bundle {
  readonly manifest: Manifest
  /** False for format 1, whose fingerprints and file of keys may be the same for different code. */
  readonly hasSoundKeys: boolean
  type(id: TypeId): Type
  function(id: FunctionId): FunctionInfo
  /** For a function of kind `mir`, or an intrinsic with a fallback. Not cached: the caller keeps it. */
  body(id: FunctionId): Body
  /** How many values a body's record has. Unlike its bytes, that is the same in each bundle that has the body. */
  bodySize(id: FunctionId): number
  signature(id: SignatureId): Signature
  global(id: GlobalId): Global
  span(id: SpanId): Span
  file(id: FileId): SourceFile
  /** The text of a line, if the bundle keeps it. It keeps all of the user's files. */
  sourceLine(file: FileId, line: number): string | undefined
  /** For the bundle's own crate and the user's libraries that it links; in older bundles, only the first. Not cached. */
  coverable(): readonly Coverable[]
}
