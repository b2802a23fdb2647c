import { Random } from '../../src/engine/random.ts'

/** The seeded choices of a generator. */
export class Dice extends Random {
  shuffled<Item>(items: readonly Item[]): Item[] {
    const left = [...items]
    return items.map(() => left.splice(this.below(left.length), 1)[0])
  }

  pick<Item>(items: readonly Item[]): Item {
    return items[this.below(items.length)]
  }

  /** Both ends are included. */
  between(least: number, most: number): number {
    return least + this.below(most - least + 1)
  }

  repeat<Item>(least: number, most: number, make: () => Item): Item[] {
    return Array.from({ length: this.between(least, most) }, make)
  }
}
