import { createLimitError, MAX_EXPANDED_LENGTH } from '../../common/input-limits.js';

const JOIN_EVERY = 4096;

/** Builds a text from millions of pieces, in little more memory than the text. Throws BadInput if too long. */
export class TextBuilder {
  length = 0;
  #joined = '';
  #pieces: string[] = [];

  add(piece: string): void {
    if ((this.length += piece.length) > MAX_EXPANDED_LENGTH) throw createLimitError('text');
    if (this.#pieces.push(piece) < JOIN_EVERY) return;
    this.#joined += this.#pieces.join('');
    this.#pieces = [];
  }

  toString(): string {
    return this.#joined + this.#pieces.join('');
  }
}
