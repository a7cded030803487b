import { Boundary, iteratePieces } from './chunk-boundaries.js';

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

  private constructor(private readonly text: string) {
    this.#starts = new Uint32Array(text.length + 1);
    this.#boundaries = new Uint8Array(text.length);
    this.#tieBreakers = new Uint32Array(text.length);
    this.#sums = new Float64Array(text.length + 1);
  }

  /**
   * Splits to sentences and lines always, and further only where a piece is larger than `max`.
   * Undefined as soon as `shouldContinue` returns false for a unit.
   */
  static split(
    text: string,
    max: number,
    measure: (piece: string) => number,
    shouldContinue: (piece: string, size: number) => boolean,
  ): Units | undefined {
    const units = new Units(text);
    function collect(piece: string, before: Boundary, level: number): boolean {
      const next = BOUNDARIES[level];
      const size = next === undefined || next > Boundary.Line ? measure(piece) : Infinity;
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
    return collect(text, Boundary.Paragraph, 0) ? units : undefined;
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
    return this.text.slice(this.#starts[start], this.#starts[end]).trim();
  }

  #add(length: number, boundary: Boundary, size: number): void {
    const unit = this.count++;
    const start = this.#starts[unit] ?? 0;
    const context = Math.max(this.#starts[Math.max(unit - 1, 0)] ?? 0, start - 16);
    this.#boundaries[unit] = boundary;
    this.#tieBreakers[unit] = hashText(this.text, context, start + Math.min(length, 32));
    this.#starts[unit + 1] = start + length;
    this.#sums[unit + 1] = (this.#sums[unit] ?? 0) + size;
  }
}

/** FNV-1a, with a final mix so that similar texts get unrelated hashes. */
function hashText(text: string, start: number, end: number): number {
  let hash = 0x811c9dc5;
  for (let index = start; index < end; index++) hash = Math.imul(hash ^ text.charCodeAt(index), 0x01000193);
  return Math.imul(hash ^ (hash >>> 15), 0x85ebca6b) >>> 0;
}
