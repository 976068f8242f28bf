/** 64 MiB, in blocks of one cache line. */
const BLOCKS = 2 ** 20;
const WORDS_PER_BLOCK = 16;
const BITS_PER_ID = 6;

/** With this many ids, about one new id in a thousand is taken for a known one. */
export const ID_FILTER_CAPACITY = 32_000_000;

/** A blocked Bloom filter of ids. It may take a new id for a known one, and never the other way round. */
export class IdFilter {
  private readonly words = new Int32Array(BLOCKS * WORDS_PER_BLOCK);
  size = 0;

  /** Adds an id, and says whether it may have been added before. */
  add(id: string): boolean {
    let first = 0x811c9dc5 | 0;
    let second = 0x2545f491;
    for (let index = 0; index < id.length; index++) {
      const code = id.charCodeAt(index);
      first = Math.imul(first ^ code, 0x01000193);
      second = Math.imul(second ^ code ^ (second >>> 15), 0x5bd1e995);
    }

    const block = (scramble(first) & (BLOCKS - 1)) * WORDS_PER_BLOCK;
    let wasKnown = true;
    for (let round = 0; round < BITS_PER_ID; round++) {
      second = scramble(second + round + 1);
      const index = block + (second >>> 28);
      const word = this.words[index] as number;
      const bit = 1 << (second & 31);
      if ((word & bit) === 0) wasKnown = false;
      this.words[index] = word | bit;
    }
    if (!wasKnown) this.size++;
    return wasKnown;
  }
}

/** Spreads every bit of a 32-bit value over all of them. */
function scramble(value: number): number {
  const mixed = Math.imul(value ^ (value >>> 16), 0x45d9f3b);
  const again = Math.imul(mixed ^ (mixed >>> 16), 0x45d9f3b);
  return again ^ (again >>> 16);
}
