import { RandomGenerator } from "../../runtime/stdlib/math/random.js";

/** Seeded choices: the same seed makes the same case. */
export class Dice {
  private readonly generator = new RandomGenerator();

  constructor(seed: number) {
    this.generator.seed(seed);
  }

  /** From `low` to `high`, both included. */
  between(low: number, high: number): number {
    return low + Math.floor(this.generator.next() * (high - low + 1));
  }

  chance(probability: number): boolean {
    return this.generator.next() < probability;
  }

  pick<T>(choices: ArrayLike<T>): T {
    return choices[this.between(0, choices.length - 1)];
  }

  /** Runs one of the makers. */
  oneOf<T>(...makers: (() => T)[]): T {
    return this.pick(makers)();
  }

  several<T>(low: number, high: number, make: () => T): T[] {
    return Array.from({ length: this.between(low, high) }, make);
  }
}
