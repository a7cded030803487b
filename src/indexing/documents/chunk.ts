import type { Recipe } from '../../api/recipe.js';
import { BadInput } from '../../common/errors.js';
import type { Tokenizer } from '../../embedding/tokenizer.js';
import { Boundary } from './chunk-boundaries.js';
import { trimChunk, Units } from './chunk-units.js';
import { decodeRefusal, hasStructure } from './outline.js';
import { iteratePassages, type Passage, type Range } from './passages.js';

/**
 * Cuts text into chunks of at most `maxTokens`, or the model's limit. A text with structure is first divided by that.
 *
 * Filling chunks from the start would move every later cut when a paragraph grows. So each boundary has a score
 * that depends only on the text beside it, and a stretch that is too long is cut at its best boundary.
 * An edit then changes only the chunks near it.
 *
 * Throws BadInput for a text that could not be built, and as soon as it is certain that there are more than
 * `maxChunks` chunks, repeated ones included. `maxChunks` has no bearing on where the cuts fall.
 */
export function chunkText(
  text: string,
  chunking: Recipe['chunking'],
  tokenizer: Tokenizer,
  maxChunks = Infinity,
): string[] {
  const refusal = decodeRefusal(text);
  if (refusal) throw refusal;
  const chunker = new Chunker(chunking, tokenizer);
  const chunks: string[] = [];
  for (const passage of chunker.divide(text)) {
    const added = chunker.cut(passage, maxChunks - chunks.length);
    if (!added) {
      const remedy = hasStructure(text) ? ', or use fewer headings, since each starts a chunk' : '';
      throw new BadInput(
        'too-large',
        `its text makes more than ${maxChunks} chunks; raise spec.chunking.maxTokens${remedy}`,
      );
    }
    for (const chunk of added) chunks.push(chunk);
  }
  return chunks;
}

/** The two steps of `chunkText`, for a caller that must pause between them. */
export class Chunker {
  readonly #max: number;
  readonly #measure: (piece: string) => number;

  constructor(
    private readonly chunking: Recipe['chunking'],
    tokenizer: Tokenizer,
  ) {
    this.#max = Math.min(chunking.maxTokens, tokenizer.maxTokens);
    this.#measure = createSizer(this.#max, tokenizer);
  }

  divide(text: string): Generator<Passage> {
    return iteratePassages(text, this.#max, this.#measure);
  }

  /** Undefined as soon as it is certain that there are more than `maxChunks`. */
  cut(passage: Passage, maxChunks: number): string[] | undefined {
    const { prefix, kind } = passage;
    const fits = (text: string): boolean => this.#measure(prefix + text) <= this.#max;
    if (fits(passage.text)) {
      const text = trimChunk(passage.text, passage);
      return text === '' ? [] : maxChunks < 1 ? undefined : [prefix + text];
    }

    const max = prefix === '' ? this.#max : this.#max - this.#measure(prefix);
    const overlap = kind === 'lines' ? 0 : Math.min(this.chunking.overlapTokens, Math.floor(max / 2));
    const room = max - overlap;
    // A chunk holds at most `room` of new text, so the total bounds the number of chunks. One more allows for rounding.
    let filled = 0;
    const units = Units.split(passage, max, this.#measure, (piece, size) => {
      if (piece.trim() !== '') filled += Math.min(size, room);
      return filled <= (maxChunks + 1) * room;
    });
    if (!units) return undefined;

    const chunks: string[] = [];
    let previousStart = 0;
    const ranges: Range[] = [[0, units.count]];
    for (let range = ranges.pop(); range; range = ranges.pop()) {
      const [start, end] = range;
      // A tokenizer may count joined pieces as more than their sum, so the joined text is measured too.
      if (end - start > 1 && (units.size(start, end) > room || !fits(units.slice(start, end)))) {
        const cut = findBestCut(units, range, room / 4);
        ranges.push([cut, end], [start, cut]);
        continue;
      }
      let from = start;
      while (kind === 'prose' && from > previousStart + 1 && units.size(from - 1, start) <= overlap) from--;
      while (from < start && !fits(units.slice(from, end))) from++;
      if (units.slice(start, end) !== '' && chunks.push(prefix + units.slice(from, end)) > maxChunks)
        return undefined;
      previousStart = start;
    }
    return chunks;
  }
}

const SIZE_CACHE = { length: 4, pieces: 50_000 };

/** Measures a piece's share of a chunk. Text with no breaks has millions of short pieces, and few different ones. */
function createSizer(max: number, tokenizer: Tokenizer): (piece: string) => number {
  const cache = new Map<string, number>();
  return (piece) => {
    const short = piece.length <= SIZE_CACHE.length;
    let size = short ? cache.get(piece) : undefined;
    if (size !== undefined) return size;
    const byBytes = (Buffer.byteLength(piece) * max) / tokenizer.maxBytes;
    size = byBytes > max ? byBytes : Math.max(byBytes, tokenizer.count(piece));
    if (short && cache.size < SIZE_CACHE.pieces) cache.set(piece, size);
    return size;
  };
}

function findBestCut(units: Units, [start, end]: Range, minSize: number): number {
  const best = { cut: start + 1, kind: Infinity, tieBreaker: 0, skew: 0 };
  for (let cut = start + 1; cut < end; cut++) {
    const boundary = units.boundary(cut);
    const left = units.size(start, cut);
    const right = units.size(cut, end);
    // A cut that leaves a tiny chunk, such as a title by itself, is a last resort, though better than one in mid-sentence.
    const tiny = Math.min(left, right) < minSize;
    const kind = (boundary >= Boundary.Word ? 100 : 0) + (tiny ? 10 : 0) + boundary;
    const tieBreaker = units.tieBreaker(cut);
    const skew = Math.abs(left - right);
    if ((kind - best.kind || tieBreaker - best.tieBreaker || skew - best.skew) < 0) {
      best.cut = cut;
      best.kind = kind;
      best.tieBreaker = tieBreaker;
      best.skew = skew;
    }
  }
  return best.cut;
}
