import type { Recipe } from '../../api/recipe.js';
import type { Tokenizer } from '../../embedding/tokens.js';
import { Boundary, splitAt } from './boundaries.js';

/** A sentence, or a smaller piece of one that is too long for a chunk. */
interface Unit {
  text: string;
  /** The kind of boundary before it. */
  boundary: Boundary;
  /** Its share of a chunk: tokens, or more where bytes are the tighter limit. */
  size: number;
  /** Decides between boundaries of one kind. It depends on the nearby text alone. */
  draw: number;
}

type Range = [start: number, end: number];

/**
 * Cuts text into chunks of at most `maxTokens`, or the model's limit.
 *
 * Filling chunks from the start would move every later cut when a paragraph grows. So each boundary has a rank
 * that depends only on the text beside it, and a stretch that is too long is cut at its best boundary.
 * An edit then changes only the chunks near it.
 */
export function chunkText(text: string, chunking: Recipe['chunking'], tokenizer: Tokenizer): string[] {
  const max = Math.min(chunking.maxTokens, tokenizer.maxTokens);
  const sizeOf = (piece: string): number => {
    const byBytes = (Buffer.byteLength(piece) * max) / tokenizer.maxBytes;
    return byBytes > max ? byBytes : Math.max(byBytes, tokenizer.count(piece));
  };
  if (sizeOf(text) <= max) return text.trim() === '' ? [] : [text.trim()];

  const overlap = Math.min(chunking.overlapTokens, Math.floor(max / 2));
  const units = unitsOf(text, max, sizeOf);
  const ends = [0];
  for (const unit of units) ends.push((ends.at(-1) ?? 0) + unit.size);
  const between = (start: number, end: number): number => (ends[end] ?? 0) - (ends[start] ?? 0);
  const textOf = (start: number, end: number): string =>
    units
      .slice(start, end)
      .map((unit) => unit.text)
      .join('')
      .trim();

  const chunks: string[] = [];
  let previousStart = 0;
  const ranges: Range[] = [[0, units.length]];
  for (let range = ranges.pop(); range; range = ranges.pop()) {
    const [start, end] = range;
    // A tokenizer may count joined pieces as more than their sum, so the joined text has the last word.
    if (end - start > 1 && (between(start, end) > max - overlap || sizeOf(textOf(start, end)) > max)) {
      const cut = bestCut(units, range, between, (max - overlap) / 4);
      ranges.push([cut, end], [start, cut]);
      continue;
    }
    let from = start;
    while (from > previousStart + 1 && between(from - 1, start) <= overlap) from--;
    while (from < start && sizeOf(textOf(from, end)) > max) from++;
    if (textOf(start, end) !== '') chunks.push(textOf(from, end));
    previousStart = start;
  }
  return chunks;
}

/** Splits to sentences and lines always, and further only where a piece cannot fit a chunk. */
function unitsOf(text: string, max: number, sizeOf: (piece: string) => number): Unit[] {
  const units: Unit[] = [];
  function collect(piece: string, before: Boundary, [next, ...finer]: Boundary[]): void {
    const size = next === undefined || next > Boundary.Line ? sizeOf(piece) : Infinity;
    if (next === undefined || size <= max) {
      const context = (units.at(-1)?.text.slice(-16) ?? '') + piece.slice(0, 32);
      units.push({ text: piece, boundary: before, size, draw: drawOf(context) });
    } else splitAt(piece, next).forEach((part, index) => collect(part, index === 0 ? before : next, finer));
  }
  collect(text, Boundary.Paragraph, Object.values(Boundary));
  return units;
}

function bestCut(
  units: Unit[],
  [start, end]: Range,
  between: (start: number, end: number) => number,
  least: number,
): number {
  let best = { cut: start + 1, kind: Infinity, draw: 0, skew: 0 };
  for (let cut = start + 1; cut < end; cut++) {
    const { boundary, draw } = units[cut] as Unit;
    const [left, right] = [between(start, cut), between(cut, end)];
    // A cut that leaves a scrap, such as a title by itself, is a last resort, though better than one in mid-sentence.
    const scrap = Math.min(left, right) < least;
    const kind = (boundary >= Boundary.Word ? 100 : 0) + (scrap ? 10 : 0) + boundary;
    const skew = Math.abs(left - right);
    if ((kind - best.kind || draw - best.draw || skew - best.skew) < 0) best = { cut, kind, draw, skew };
  }
  return best.cut;
}

/** FNV-1a, with a final mix so that similar texts get unrelated draws. */
function drawOf(text: string): number {
  let hash = 0x811c9dc5;
  for (let index = 0; index < text.length; index++)
    hash = Math.imul(hash ^ text.charCodeAt(index), 0x01000193);
  return Math.imul(hash ^ (hash >>> 15), 0x85ebca6b) >>> 0;
}
