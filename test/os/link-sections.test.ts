/** test/toolchain/constructors.test.ts compares the host's order with that of a native build. */
import { expect, test } from 'vitest'
import { type FunctionTable, partsOf } from '../../src/engine/runtime/link-sections.ts'

/** Each part is its position among the sections, with `<` after it if its array is run backwards. */
function order(triple: string, table: FunctionTable, sections: string): string {
  const os = triple.includes('apple') ? 'macos' : triple.split('-')[2]
  const env = triple.split('-')[3] ?? ''
  const target = { triple, os, env, arch: '', pointerSize: 8, littleEndian: true, features: [] } as const
  const linked = sections.split(' ').map((section, global) => ({ section, global }))
  return partsOf(table, linked, target)
    .map(({ global, isBackwards }) => `${global}${isBackwards ? '<' : ''}`)
    .join(' ')
}

const [lld, gnuLd] = ['x86_64-unknown-linux-gnu', 'i686-unknown-linux-gnu']
const [msvc, mingw, macos] = ['x86_64-pc-windows-msvc', 'x86_64-pc-windows-gnu', 'aarch64-apple-darwin']

test.each<[string, FunctionTable, string, string]>([
  [
    lld,
    'constructors',
    '.init_array .init_array.1000 .init_array.200 .init_array.00300 .init_array',
    '2 3 1 0 4',
  ],
  [lld, 'constructors', '.init_array.0 .preinit_array .preinit_array.5 .init_arrays .fini_array', '1 0'],
  [lld, 'constructors', '.init_array .init_array.name .init_array.65535 .ctors', '2 0 1'],
  [lld, 'destructors', '.fini_array .fini_array.1000 .fini_array.200 .fini_array .dtors', '3< 0< 1< 2<'],
  [gnuLd, 'constructors', '.ctors .init_array .init_array.300 .ctors.65285 .init_array.200', '4 3< 2 0< 1'],
  [gnuLd, 'destructors', '.dtors .fini_array .fini_array.300 .dtors.65285 .fini_array.200', '1< 0 2< 3 4<'],
  ['x86_64-unknown-linux-musl', 'constructors', '.preinit_array .init_array', '1'],
  [
    msvc,
    'constructors',
    '.CRT$XCV .CRT$XCU .CRT$XCT .CRT$XCU .CRT$XCU10 .CRT$XCU9 .CRT$XCAB',
    '6 2 1 3 4 5 0',
  ],
  [msvc, 'constructors', '.CRT$XIU .CRT$XLB .CRT$XCZZ .init_array .ctors .CRT$XCU', '5'],
  [msvc, 'c-initializers', '.CRT$XCU .CRT$XIU .CRT$XIB', '2 1'],
  [msvc, 'thread-callbacks', '.CRT$XLC .CRT$XCU .CRT$XLB', '2 0'],
  [mingw, 'constructors', '.ctors .ctors.65000 .ctors.65400 .ctors .CRT$XCU', '4 2< 1< 3< 0<'],
  [mingw, 'destructors', '.dtors.65400 .dtors.65000 .dtors', '2 1 0'],
  [macos, 'constructors', '__DATA,__mod_init_func,mod_init_funcs __DATA,__mod_init_func .init_array', '0 1'],
  [macos, 'destructors', '__DATA,__mod_term_func,mod_term_funcs __DATA,__mod_term_func', '1< 0<'],
])('on %s, the %s among %s run as %s', (triple, table, sections, expected) => {
  expect(order(triple, table, sections)).toBe(expected)
})
