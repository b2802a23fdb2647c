/** Two threads that use the same memory, with or without something that orders them. */
import { allOf, isRaw, type Kind, type Writer } from '../writer.ts'
import { touch } from './accesses.ts'
import { rawPointer } from './pointers.ts'

/** What `link` is, and what the new thread and the old one do with it before their work. */
type Protocol = [link: string, there: string, here: string]

const bothDo = (link: string, code: string): Protocol => [link, code, code]

function protocol(writer: Writer): Protocol {
  const { dice } = writer
  const acquire = writer.pickDaring(['Acquire', 'SeqCst'], ['Relaxed'])
  const release = writer.pickDaring(['Release', 'AcqRel'], ['Relaxed'])
  const signal = `let _signal = Signal(link, ${release});`
  const wait = dice.pick([`wait_for(link, ${acquire});`, 'wait_for(link, Relaxed); fence(Acquire);'])
  const counter = 'AtomicU32::new(0)'
  const lock = 'let _held = link.lock();'
  const careful: Protocol[] = [
    bothDo('Mutex::new(())', lock),
    bothDo('RwLock::new(())', 'let _held = link.write();'),
    bothDo(`[${counter}, ${counter}]`, `let _held = take_turn(link, ${acquire}, ${release});`),
    [counter, signal, wait],
    [counter, wait, signal],
  ]
  const risky: Protocol[] = [
    bothDo('()', ''),
    bothDo('()', 'thread::yield_now();'),
    bothDo('RwLock::new(())', 'let _held = link.read();'),
    ['Mutex::new(())', lock, ''],
    ['Mutex::new(())', lock, `${lock} let _again = link.lock();`],
  ]
  return writer.pickDaring(careful, risky)
}

/** An atomic operation on memory that may also be used without. */
export const atomic: Kind = (writer) => {
  const place = writer.variables.place('write', 'u32')
  const operation = writer.dice.pick([
    'load(Acquire)',
    'fetch_add(1, Relaxed)',
    'swap(3, SeqCst)',
    'fetch_update(AcqRel, Relaxed, |old| Some(old ^ 5)).unwrap()',
  ])
  return place && `sum ^= AtomicU32::from_ptr(&raw mut ${place.code}).${operation};`
}

export const twoThreads: Kind = (writer) => {
  const { dice, variables } = writer
  // Threads are costly, so none is started in a loop or by another.
  const place = writer.isOutermost ? variables.place('write') : null
  if (place === null) return null
  const { variable: shared, statement } = writer.point(place, 'write', rawPointer)
  variables.forgetReferences()
  const isAtomic = shared.type === 'u32' && dice.chance(0.3)
  const [link, there, here] = isAtomic ? bothDo('()', '') : protocol(writer)
  const work = (first: string) => {
    const use = () => variables.aimedAt(shared, () => (isAtomic && !writer.dares() ? atomic : touch)(writer))
    return writer.nested(() => [first, use(), isAtomic ? '' : writer.statements(0, 2)].join('\n'))
  }
  // It takes copies of the raw pointers, so rustc sees nothing that the threads share.
  const theirs = variables.hiding(
    (each) => !isRaw(each),
    () => work(there),
  )
  const ours = variables.hiding(
    (each) => !isRaw(each) && !writer.dares(),
    () => work(here),
  )
  const job = `{ let link = &${link}; let mut work = move || { let mut sum = input; ${theirs} note(sum) };`
  const start = dice.pick([
    `let _thread = spawn(Job::new(&mut work));\n${ours} }`,
    `scoped(Job::new(&mut work), &mut || ${ours}); }`,
  ])
  return allOf(statement, job, start)
}
