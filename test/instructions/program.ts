/** One Rust program that can call each entry. It is run natively, and by tsmiri. */
import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import type { Call } from './calls.ts'
import { type Architecture, type Entry, variableOperands } from './entries.ts'
import { type OperandType, REGION_SIZE } from './signatures.ts'

const prelude = readFileSync(join(import.meta.dirname, 'prelude.rs'), 'utf8')

function rustType(type: OperandType): string {
  if (type.shape === 'pointer') return '*mut u8'
  const { kind, bits } = type.lane
  return type.shape === 'scalar' ? kind + bits : `Vector<${kind}${bits}, ${(type.size * 8) / bits}>`
}

/** A function of the prelude's type `Entry`. Natively it has only the features that the table asks for. */
function entryFunction(entry: Entry, index: number): string {
  const { name, features, operands, results, immediates } = entry
  const variables = variableOperands(entry)
  const takes = variables.map((type, at) =>
    type.shape === 'pointer'
      ? `let region = from.skip(${REGION_SIZE}); let v${at} = region.add(${REGION_SIZE / 2});`
      : `let v${at} = from.take();`,
  )
  const call = (constants: readonly (number | string)[]) => {
    const typed = constants.map((value, at) => `${value} as ${rustType(operands[variables.length + at])}`)
    return `instruction(${[...variables.map((_, at) => `v${at}`), ...typed]})`
  }
  const arms = immediates.map(
    (values, choice) => `${choice} => ${call(values.map((value) => `${value}u8`))},`,
  )
  const gives = results.map((_, at) => `to.give(result${results.length > 1 ? `.${at}` : ''});`)
  const hasRegion = variables.some(({ shape }) => shape === 'pointer')
  return `
${features.map((feature) => `#[target_feature(enable = "${feature}")]`).join(' ')}
unsafe fn entry_${index}(choice: u8, from: &mut Cursor, to: &mut Cursor) {
    extern "unadjusted" {
        #[link_name = "${name}"]
        fn instruction(${operands.map((type) => `_: ${rustType(type)}`)}) -> (${results.map(rustType)});
    }
    ${takes.join(' ')}
    // LLVM needs constants. tsmiri does not, and is spared the translation of a call for each.
    #[cfg(not(miri))]
    let result = match choice { ${arms.join(' ')} _ => std::hint::unreachable_unchecked() };
    #[cfg(miri)]
    let result = {
        let constants: [u8; ${immediates[0].length}] = ${JSON.stringify(immediates)}[choice as usize];
        ${call(immediates[0].map((_, at) => `constants[${at}]`))}
    };
    ${gives.join(' ')} ${hasRegion ? `to.give(region.cast::<[u8; ${REGION_SIZE}]>().read());` : ''}
}`
}

export function featuresOf(entries: readonly Entry[]): string[] {
  return [...new Set(entries.flatMap(({ features }) => features))]
}

export function programText(architecture: Architecture, entries: readonly Entry[]): string {
  const detections = featuresOf(entries).map(
    (feature) => `("${feature}", || std::arch::is_${architecture}_feature_detected!("${feature}"))`,
  )
  return [
    prelude,
    `static FEATURES: &[(&str, fn() -> bool)] = &[${detections}];`,
    `static ENTRIES: &[Entry] = &[${entries.map((_, index) => `entry_${index}`)}];`,
    ...entries.map(entryFunction),
  ].join('\n')
}

function resultSize({ operands, results }: Entry): number {
  const regions = operands.filter(({ shape }) => shape === 'pointer')
  return [...results, ...regions].reduce((total, { size }) => total + size, 0)
}

/** Has the program make the calls, through files in `folder`. `start` runs it with the given arguments. */
export async function makeCalls(
  entries: readonly Entry[],
  calls: readonly Call[],
  folder: string,
  start: (args: string[]) => Promise<unknown>,
): Promise<Map<Call, Buffer>> {
  const [input, output] = [join(folder, 'calls.bin'), join(folder, 'results.bin')]
  const indexes = new Map(entries.map((entry, index) => [entry, index]))
  const records = calls.flatMap(({ entry, choice, operands }) => {
    const index = indexes.get(entry) as number
    return [Buffer.of(index, index >> 8, choice), ...operands]
  })
  writeFileSync(input, Buffer.concat(records))
  writeFileSync(output, '')
  const sizes = calls.map(({ entry }) => resultSize(entry))
  const total = sizes.reduce((sum, size) => sum + size, 0)
  await start([input, output, `${total}`])

  const results = readFileSync(output)
  if (results.length !== total) throw new Error(`the program wrote ${results.length} bytes, not ${total}`)
  let end = 0
  return new Map(
    calls.map((call, index) => {
      end += sizes[index]
      return [call, results.subarray(end - sizes[index], end)]
    }),
  )
}
