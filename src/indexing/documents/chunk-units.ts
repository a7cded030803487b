import { trimKeepingIndent } from '../../common/normalize-text.js';
import { Boundary, iteratePieces } from './chunk-boundaries.js';
import type { Passage } from './passages.js';

const BOUNDARIES = Object.values(Boundary);

/**
 * A text as units: sentences, or smaller pieces of one that is too long for a chunk.
 * There may be one for each character, so they are kept in typed arrays, whose unused part takes no memory.
 */
export class Units {
  count = 0;
  readonly #starts: Uint32Array;
  readonly #boundaries: Uint8Array;
  readonly #tieBreakers: Uint32Array;
  /** The sum of the sizes before each unit. */
  readonly #sums: Float64Array;

  private constructor(private readonly passage: Passage) {
    const { text } = passage;
    this.#starts = new Uint32Array(text.length + 1);
    this.#boundaries = new Uint8Array(text.length);
    this.#tieBreakers = new Uint32Array(text.length);
    this.#sums = new Float64Array(text.length + 1);
  }

  /**
   * Splits prose to sentences and lines always, and anything further only where a piece is larger than `max`.
   * Undefined as soon as `shouldContinue` returns false for a unit.
   */
  static split(
    passage: Passage,
    max: number,
    measure: (piece: string) => number,
    shouldContinue: (piece: string, size: number) => boolean,
  ): Units | undefined {
    const units = new Units(passage);
    function collect(piece: string, before: Boundary, level: number, whole = false): boolean {
      const next = BOUNDARIES[level];
      const size = whole || next === undefined || next > Boundary.Line ? measure(piece) : Infinity;
      if (next === undefined || size <= max) {
        units.#add(piece.length, before, size);
        return shouldContinue(piece, size);
      }
      let boundary = before;
      for (const part of iteratePieces(piece, next)) {
        if (!collect(part, boundary, level + 1)) return false;
        boundary = next;
      }
      return true;
    }
    for (const [span, before, whole] of iterateSpans(passage))
      if (!collect(span, before, 0, whole)) return undefined;
    return units;
  }

  /** The kind of boundary before a unit. */
  boundary(unit: number): number {
    return this.#boundaries[unit] ?? 0;
  }

  /** Decides between boundaries of one kind. It depends on the nearby text alone. */
  tieBreaker(unit: number): number {
    return this.#tieBreakers[unit] ?? 0;
  }

  /** The units' share of a chunk: tokens, or more where bytes are the tighter limit. */
  size(start: number, end: number): number {
    return (this.#sums[end] ?? 0) - (this.#sums[start] ?? 0);
  }

  slice(start: number, end: number): string {
    return trimChunk(this.passage.text.slice(this.#starts[start], this.#starts[end]), this.passage);
  }

  #add(length: number, boundary: Boundary, size: number): void {
    const unit = this.count++;
    const start = this.#starts[unit] ?? 0;
    const context = Math.max(this.#starts[Math.max(unit - 1, 0)] ?? 0, start - 16);
    this.#boundaries[unit] = boundary;
    this.#tieBreakers[unit] = hashText(this.passage.text, context, start + Math.min(length, 32));
    this.#starts[unit + 1] = start + length;
    this.#sums[unit + 1] = (this.#sums[unit] ?? 0) + size;
  }
}

/** Code keeps the indentation of its first line. */
export function trimChunk(text: string, { kind, whole }: Passage): string {
  return kind === 'prose' && whole.length === 0 ? text.trim() : trimKeepingIndent(text);
}

/** The passage's text in order, as spans that stay whole if they fit, and the prose between them. */
function* iterateSpans({
  text,
  kind,
  whole,
}: Passage): Generator<[string, before: Boundary, whole: boolean]> {
  let from = 0;
  if (kind === 'lines') {
    for (const { 0: breaks, index } of text.matchAll(/\n+|$/g)) {
      const before = text.endsWith('\n\n', from) ? Boundary.Paragraph : Boundary.Sentence;
      if (from < text.length) yield [text.slice(from, (from = index + breaks.length)), before, true];
    }
    return;
  }
  for (const [start, end] of whole) {
    yield [text.slice(from, start), Boundary.Paragraph, false];
    yield [text.slice(start, (from = end)), Boundary.Paragraph, true];
  }
  yield [text.slice(from), Boundary.Paragraph, false];
}

/** FNV-1a, with a final mix so that similar texts get unrelated hashes. */
function hashText(text: string, start: number, end: number): number {
  let hash = 0x811c9dc5;
  for (let index = start; index < end; index++) hash = Math.imul(hash ^ text.charCodeAt(index), 0x01000193);
  return Math.imul(hash ^ (hash >>> 15), 0x85ebca6b) >>> 0;
}
