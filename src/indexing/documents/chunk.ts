import type { Recipe } from '../../api/recipe.js';
import { BadInput } from '../../common/errors.js';
import { createLimitError } from '../../common/input-limits.js';
import type { Tokenizer } from '../../embedding/tokenizer.js';
import { Boundary } from './chunk-boundaries.js';
import { Units } from './chunk-units.js';
import { OVERLONG_TEXT } from './render.js';

type Range = [start: number, end: number];

/**
 * Cuts text into chunks of at most `maxTokens`, or the model's limit.
 *
 * Filling chunks from the start would move every later cut when a paragraph grows. So each boundary has a score
 * that depends only on the text beside it, and a stretch that is too long is cut at its best boundary.
 * An edit then changes only the chunks near it.
 *
 * Throws BadInput for OVERLONG_TEXT, and as soon as it is certain that there are more than `maxChunks` chunks,
 * repeated ones included. `maxChunks` has no bearing on where the cuts fall.
 */
export function chunkText(
  text: string,
  chunking: Recipe['chunking'],
  tokenizer: Tokenizer,
  maxChunks = Infinity,
): string[] {
  if (text === OVERLONG_TEXT) throw createLimitError('text');
  const max = Math.min(chunking.maxTokens, tokenizer.maxTokens);
  const measure = createSizer(max, tokenizer);
  if (measure(text) <= max) return text.trim() === '' ? [] : [text.trim()];

  const overlap = Math.min(chunking.overlapTokens, Math.floor(max / 2));
  const room = max - overlap;
  // A chunk holds at most `room` of new text, so the total bounds the number of chunks. One more allows for rounding.
  let filled = 0;
  const units = Units.split(text, max, measure, (piece, size) => {
    if (piece.trim() !== '') filled += Math.min(size, room);
    return filled <= (maxChunks + 1) * room;
  });
  if (!units) throw tooManyChunks(maxChunks);

  const chunks: string[] = [];
  let previousStart = 0;
  const ranges: Range[] = [[0, units.count]];
  for (let range = ranges.pop(); range; range = ranges.pop()) {
    const [start, end] = range;
    // A tokenizer may count joined pieces as more than their sum, so the joined text is measured too.
    if (end - start > 1 && (units.size(start, end) > room || measure(units.slice(start, end)) > max)) {
      const cut = findBestCut(units, range, room / 4);
      ranges.push([cut, end], [start, cut]);
      continue;
    }
    let from = start;
    while (from > previousStart + 1 && units.size(from - 1, start) <= overlap) from--;
    while (from < start && measure(units.slice(from, end)) > max) from++;
    if (units.slice(start, end) !== '' && chunks.push(units.slice(from, end)) > maxChunks)
      throw tooManyChunks(maxChunks);
    previousStart = start;
  }
  return chunks;
}

function tooManyChunks(maxChunks: number): BadInput {
  return new BadInput(
    'too-large',
    `its text makes more than ${maxChunks} chunks; raise spec.chunking.maxTokens`,
  );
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
