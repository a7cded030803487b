import { createYielder } from '../../common/event-loop.js';
import type { Store } from '../../store/client/tables.js';
import { scanTexts } from '../../store/documents/read-chunks.js';
import { AggregateCache } from '../../store/status/aggregate-cache.js';
import { detach, foldAccents, normalizeWord } from '../analysis/normalize.js';
import { countEdits } from './edits.js';

/** The list is of the first so many characters of the generation's chunks, and has no more words than this. */
const MAX = { characters: 50_000_000, words: 100_000 };
/** A list from more text may be this old. */
const LARGE = { characters: 1_000_000, maxAgeMs: 600_000 };
const WORD = /[\p{L}\p{M}]{5,}/gu;
export const MAX_WORD_LENGTH = 30;

/** Words of one length, end to end, and for each a bit for every letter that it has. */
interface LengthGroup {
  words: string;
  letters: Int32Array;
}

interface Words {
  byLength: Map<number, LengthGroup>;
  characters: number;
}

/**
 * A generation's words, for the errors that are too many to try in the index: a word has some hundreds of neighbours at
 * one edit, and some hundred thousand at two. It is read when a question first needs it.
 */
export class WordList {
  readonly #cache: AggregateCache<Words>;

  constructor(
    private readonly store: Store,
    private readonly generation: number,
  ) {
    this.#cache = new AggregateCache(store, {
      stale: true,
      maxAgeMs: ({ characters }) => (characters > LARGE.characters ? LARGE.maxAgeMs : 0),
    });
  }

  /** The words within two edits of one that has no accents. Some may have left the index. */
  async findNear(word: string): Promise<string[]> {
    const { byLength } = await this.#cache.get(() => this.#read());
    const own = toLetterBits(word);
    const near: string[] = [];
    for (let length = word.length - 2; length <= word.length + 2; length++) {
      const group = byLength.get(length);
      group?.letters.forEach((bits, at) => {
        // An edit brings in one letter at most, and takes away one at most.
        if (hasThreeBits(bits & ~own) || hasThreeBits(own & ~bits)) return;
        const other = group.words.slice(at * length, (at + 1) * length);
        if (countEdits(word, other) <= 2) near.push(other);
      });
    }
    return near;
  }

  async #read(): Promise<Words> {
    const pause = createYielder();
    const written = new Set<string>();
    let characters = 0;
    for await (const texts of scanTexts(this.store, this.generation)) {
      for (const text of texts) {
        for (const word of text.match(WORD) ?? [])
          if (word.length <= MAX_WORD_LENGTH && !written.has(word) && written.size < MAX.words)
            written.add(detach(word));
        characters += text.length;
        await pause();
      }
      if (characters >= MAX.characters || written.size >= MAX.words) break;
    }

    const lists = new Map<number, Set<string>>();
    for (const one of written) {
      const word = foldAccents(normalizeWord(one));
      lists.set(word.length, (lists.get(word.length) ?? new Set<string>()).add(word));
    }
    const toLengthGroup = (words: Set<string>): LengthGroup => ({
      words: [...words].join(''),
      letters: Int32Array.from(words, toLetterBits),
    });
    return {
      byLength: new Map(Array.from(lists, ([length, words]) => [length, toLengthGroup(words)])),
      characters,
    };
  }
}

function toLetterBits(word: string): number {
  let bits = 0;
  for (let at = 0; at < word.length; at++) bits |= 1 << (word.charCodeAt(at) % 32);
  return bits;
}

function hasThreeBits(bits: number): boolean {
  const lessOne = bits & (bits - 1);
  return (lessOne & (lessOne - 1)) !== 0;
}
