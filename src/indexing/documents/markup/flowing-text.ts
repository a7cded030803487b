import { stripBinaryRuns } from '../binary-runs.js';
import { TextBuilder } from '../text-builder.js';

/** What may stand between two words, from the least to the most. */
const GAPS = ['', ' ', '\n', '\n\n'] as const;
export type Gap = (typeof GAPS)[number];

/** A replacement costs tens of bytes for each match until it is done. */
const SLICE = 65_536;

/** Text as a browser lays it out: white space collapses, and of neighbouring breaks the largest counts. */
export class FlowingText {
  readonly #text = new TextBuilder();
  #gap: Gap = '';
  #marker = '';

  get isEmpty(): boolean {
    return this.#text.length === 0;
  }

  add(text: string): void {
    for (let at = 0; at < text.length; at += SLICE) {
      const spaced = text
        .slice(at, at + SLICE)
        .replace(/[\u00AD\uFEFF]/g, '')
        .replace(/[\s\0]{2,}|[^\S ]|\0/g, ' ');
      const words = spaced.trim();
      if (spaced.startsWith(' ')) this.separate(' ');
      if (words === '') continue;
      this.#text.add((this.isEmpty ? '' : this.#gap) + this.#marker + words);
      this.#gap = spaced.endsWith(' ') ? ' ' : '';
      this.#marker = '';
    }
  }

  separate(gap: Gap): void {
    if (GAPS.indexOf(gap) > GAPS.indexOf(this.#gap)) this.#gap = gap;
  }

  /** Two in a row end the paragraph. */
  breakLine(): void {
    this.separate(this.#gap === '\n' ? '\n\n' : '\n');
  }

  /** What goes before the next words, such as a list item's dash. */
  mark(marker: string): void {
    this.#marker = marker;
  }

  toString(): string {
    return stripBinaryRuns(this.#text.toString()).trim();
  }
}
