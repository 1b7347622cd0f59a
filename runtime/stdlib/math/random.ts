/** L'Ecuyer's combined Tausworthe generator of period 2^223: k, q and s for each of its four 64-bit words. */
const COMPONENTS = [
  [63, 31, 18],
  [58, 19, 28],
  [55, 24, 7],
  [47, 21, 8],
] as const;

const WARM_UP_STEPS = 10;

/** LuaJIT's `math.random`, bit for bit, so that a seed gives the same sequence. */
export class RandomGenerator {
  /** Each word as its low half, then its high half. */
  private readonly state = new Int32Array(8);

  constructor() {
    this.seed(0);
  }

  seed(seed: number): void {
    const bits = new DataView(new ArrayBuffer(8));
    COMPONENTS.forEach(([k], word) => {
      seed = seed * Math.PI + Math.E;
      bits.setFloat64(0, seed);
      const high = bits.getUint32(0);
      const low = bits.getUint32(4);
      // The top k bits of a word must not all be zero.
      const least = 1 << (64 - k);
      this.state[2 * word] = high === 0 && low < least ? low + least : low;
      this.state[2 * word + 1] = high;
    });
    for (let step = 0; step < WARM_UP_STEPS; step++) this.next();
  }

  /** Uniform in [0, 1). */
  next(): number {
    const { state } = this;
    let resultLow = 0;
    let resultHigh = 0;
    for (let word = 0; word < 4; word++) {
      const component = COMPONENTS[word];
      const k = component[0];
      const q = component[1];
      const s = component[2];
      const low = state[2 * word];
      const high = state[2 * word + 1];
      // z = (((z << q) ^ z) >> (k - s)) ^ ((z with only its top k bits) << s)
      const mixedLow = (low << q) ^ low;
      const mixedHigh = ((high << q) | (low >>> (32 - q))) ^ high;
      const shift = k - s;
      const feedbackLow = shift < 32 ? (mixedLow >>> shift) | (mixedHigh << (32 - shift)) : mixedHigh >>> (shift - 32);
      const feedbackHigh = shift < 32 ? mixedHigh >>> shift : 0;
      const keptLow = low & (-1 << (64 - k));
      resultLow ^= state[2 * word] = feedbackLow ^ (keptLow << s);
      resultHigh ^= state[2 * word + 1] = feedbackHigh ^ ((high << s) | (keptLow >>> (32 - s)));
    }
    return ((resultHigh & 0xfffff) * 2 ** 32 + (resultLow >>> 0)) / 2 ** 52;
  }
}
