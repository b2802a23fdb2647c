import { expectTypeOf, test } from 'vitest'
import type { ByteSize, FunctionId, TypeId } from '../../src/bundle/ids.ts'
import type { Address } from '../../src/engine/memory/pointer.ts'
import type { StoreIndex } from '../../src/engine/memory/store.ts'

// `npm run typecheck` is what holds these.
test('a number of one brand is no number of another', () => {
  expectTypeOf<TypeId>().not.toExtend<FunctionId>()
  expectTypeOf<StoreIndex>().not.toExtend<Address>()
  expectTypeOf<ByteSize>().not.toExtend<StoreIndex>()
  expectTypeOf<number>().toExtend<TypeId>()
})
