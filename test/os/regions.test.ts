import { expect, test } from 'vitest'
import { SeededChoices } from '../../src/engine/choices.ts'
import { Regions } from '../../src/engine/os/mappings/regions.ts'

const [START, SIZE] = [100, 24]

test.each([1, 2, 3])('regions agree with one value for each address (seed %d)', (seed) => {
  const choices = new SeededChoices(seed)
  const range = () => {
    const from = choices.among('system', SIZE)
    return [from, from + 1 + choices.among('system', SIZE - from)]
  }
  const plain = new Array<number>(SIZE).fill(0)
  const regions = new Regions({ start: START, end: START + SIZE, value: 0 }, Object.is)
  for (let step = 0; step < 300; step++) {
    const [[from, to], value] = [range(), choices.among('system', 3)]
    plain.fill(value, from, to)
    regions.set(START + from, START + to, value)

    expect(plain.map((_, offset) => regions.at(START + offset).value)).toEqual(plain)
    expect(regions.all).toHaveLength(plain.filter((each, offset) => each !== plain[offset - 1]).length)
    const [low, high] = range()
    const found = regions.within(START + low, START + high)
    expect(found.flatMap(({ start, end, value }) => new Array(end - start).fill(value))).toEqual(
      plain.slice(low, high),
    )
  }
})
