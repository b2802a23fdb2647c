/** Short blocks of assembly on fixed registers, as a Rust program for tsmiri and a C program for the processor. */

export interface Case {
  /** Instructions, with `;` between them. */
  readonly text: string
  readonly isAttSyntax?: boolean
}

export interface Suite {
  readonly target: string
  readonly features: string
  /** The registers that each case begins with and is judged by. They lie in this order in its state. */
  readonly general: readonly string[]
  readonly vectors: readonly string[]
  /** Rust's type for a whole vector register. */
  readonly vectorType: string
  readonly vectorSize: number
  readonly cases: readonly Case[]
  /** A function that loads the registers from where its argument points, runs a case, and stores them. */
  nativeBody(each: Case): string[]
}

export const stateSize = ({ general, vectors, vectorSize }: Suite): number =>
  8 * general.length + vectorSize * vectors.length

/** Each program runs every case on each state in `states.bin`, and writes out the states that result. */
export function rustProgram(suite: Suite): string {
  const { general, vectors, vectorType, cases } = suite
  const operands = [
    ...general.map((name, index) => `inout("${name}") s.0[${index}]`),
    ...vectors.map((name, index) => `inout("${name}") s.1[${index}]`),
  ]
  const functions = cases.map(({ text, isAttSyntax }) => {
    const template = JSON.stringify(text.replaceAll('; ', '\n'))
    return `|s| unsafe { std::arch::asm!(${template}, ${operands}, options(${isAttSyntax ? 'att_syntax' : ''})) }`
  })
  return `use std::io::Write;
#[repr(C, packed)]
struct State([u64; ${general.length}], [${vectorType}; ${vectors.length}]);
static CASES: &[fn(&mut State)] = &[${functions.join(',\n')}];
fn main() {
    let mut results = std::fs::File::create("results.bin").unwrap();
    for case in CASES {
        let mut states = *include_bytes!("states.bin");
        for state in states.chunks_mut(size_of::<State>()) {
            case(unsafe { &mut *state.as_mut_ptr().cast() });
        }
        results.write_all(&states).unwrap();
    }
}`
}

export function cProgram(suite: Suite, states: Uint8Array): string {
  const names = suite.cases.map((_, index) => `case_${index}`)
  const bodies = suite.cases.map((each, index) =>
    ['.text', `${names[index]}:`, ...suite.nativeBody(each), ''].join('\n'),
  )
  return `#include <stdio.h>
#include <string.h>
${bodies.map((body, index) => `void ${names[index]}(void *); __asm__(${JSON.stringify(body)});`).join('\n')}
static void (*const cases[])(void *) = {${names}};
static const unsigned char given[] = {${states}};
int main(void) {
  static unsigned char states[sizeof given];
  for (unsigned index = 0; index < ${names.length}; index++) {
    memcpy(states, given, sizeof given);
    for (unsigned at = 0; at < sizeof given; at += ${stateSize(suite)}) cases[index](states + at);
    fwrite(states, 1, sizeof given, stdout);
  }
}`
}

export const words = (text: string): string[] => text.split(' ')
