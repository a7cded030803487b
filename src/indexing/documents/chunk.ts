import type { Recipe } from '../../api/recipe.js';
import { BadInput } from '../../common/errors.js';
import { createLimitError } from '../../common/input-limits.js';
import type { Tokenizer } from '../../embedding/tokenizer.js';
import { Boundary } from './chunk-boundaries.js';
import { OVERLONG_TEXT } from './render.js';
import { Units } from './chunk-units.js';

type Range = [start: number, end: number];

/**
 * Cuts text into chunks of at most `maxTokens`, or the model's limit.
 *
 * Filling chunks from the start would move every later cut when a paragraph grows. So each boundary has a rank
 * that depends only on the text beside it, and a stretch that is too long is cut at its best boundary.
 * An edit then changes only the chunks near it.
 *
 * Throws BadInput for OVERLONG_TEXT, and as soon as it is certain that there are more than `most` chunks,
 * repeated ones included. `most` has no bearing on where the cuts fall.
 */
export function chunkText(
  text: string,
  chunking: Recipe['chunking'],
  tokenizer: Tokenizer,
  most = Infinity,
): string[] {
  if (text === OVERLONG_TEXT) throw createLimitError('text');
  const max = Math.min(chunking.maxTokens, tokenizer.maxTokens);
  const sizeOf = createSizer(max, tokenizer);
  if (sizeOf(text) <= max) return text.trim() === '' ? [] : [text.trim()];

  const overlap = Math.min(chunking.overlapTokens, Math.floor(max / 2));
  const room = max - overlap;
  // A chunk's own units fit its room, unless it has just one. The chunk to spare is for rounding.
  let filled = 0;
  const units = Units.split(text, max, sizeOf, (piece, size) => {
    if (piece.trim() !== '') filled += Math.min(size, room);
    return filled <= (most + 1) * room;
  });
  if (!units) throw tooManyChunks(most);

  const chunks: string[] = [];
  let previousStart = 0;
  const ranges: Range[] = [[0, units.count]];
  for (let range = ranges.pop(); range; range = ranges.pop()) {
    const [start, end] = range;
    // A tokenizer may count joined pieces as more than their sum, so the joined text has the last word.
    if (end - start > 1 && (units.size(start, end) > room || sizeOf(units.slice(start, end)) > max)) {
      const cut = findBestCut(units, range, room / 4);
      ranges.push([cut, end], [start, cut]);
      continue;
    }
    let from = start;
    while (from > previousStart + 1 && units.size(from - 1, start) <= overlap) from--;
    while (from < start && sizeOf(units.slice(from, end)) > max) from++;
    if (units.slice(start, end) !== '' && chunks.push(units.slice(from, end)) > most)
      throw tooManyChunks(most);
    previousStart = start;
  }
  return chunks;
}

function tooManyChunks(most: number): BadInput {
  return new BadInput('too-large', `its text makes more than ${most} chunks; raise spec.chunking.maxTokens`);
}

const SIZE_CACHE = { length: 4, pieces: 50_000 };

/** Measures a piece's share of a chunk. Text with no breaks has millions of short pieces, and few different ones. */
function createSizer(max: number, tokenizer: Tokenizer): (piece: string) => number {
  const known = new Map<string, number>();
  return (piece) => {
    const short = piece.length <= SIZE_CACHE.length;
    let size = short ? known.get(piece) : undefined;
    if (size !== undefined) return size;
    const byBytes = (Buffer.byteLength(piece) * max) / tokenizer.maxBytes;
    size = byBytes > max ? byBytes : Math.max(byBytes, tokenizer.count(piece));
    if (short && known.size < SIZE_CACHE.pieces) known.set(piece, size);
    return size;
  };
}

function findBestCut(units: Units, [start, end]: Range, least: number): number {
  const best = { cut: start + 1, kind: Infinity, draw: 0, skew: 0 };
  for (let cut = start + 1; cut < end; cut++) {
    const boundary = units.boundary(cut);
    const left = units.size(start, cut);
    const right = units.size(cut, end);
    // A cut that leaves a scrap, such as a title by itself, is a last resort, though better than one in mid-sentence.
    const scrap = Math.min(left, right) < least;
    const kind = (boundary >= Boundary.Word ? 100 : 0) + (scrap ? 10 : 0) + boundary;
    const draw = units.tieBreaker(cut);
    const skew = Math.abs(left - right);
    if ((kind - best.kind || draw - best.draw || skew - best.skew) < 0) {
      best.cut = cut;
      best.kind = kind;
      best.draw = draw;
      best.skew = skew;
    }
  }
  return best.cut;
}
