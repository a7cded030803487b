import type { Hit } from '../response.js';
import type { Citation } from './request.js';

/** One number or several. Larger ones, such as years, and [0] are no citations. */
const MARK = String.raw` ?\[\^?((?:100|[1-9]\d?)(?: ?[,;] ?(?:100|[1-9]\d?)){0,20})\]`;
const MARK_OR_TICKS = new RegExp(`\`+|${MARK}`, 'g');
/** What the next piece may turn into either of those. */
const UNFINISHED = /(`{1,100}| ?\[\^?[\d,; ]{0,130}| )$/;

/**
 * Rewrites the citations in an answer as it streams. They are numbered in order of first use, and one of a passage
 * that was not given is taken out. Brackets between backticks are code, and stay.
 */
export class CitationRewriter {
  readonly citations: Citation[] = [];
  readonly #numbers = new Map<Hit, number>();
  #held = '';
  #isInCode = false;

  constructor(private readonly passages: Hit[]) {}

  /** The text that is now certain. */
  push(piece: string): string {
    const text = this.#held + piece;
    this.#held = UNFINISHED.exec(text)?.[0] ?? '';
    return this.#rewrite(text.slice(0, text.length - this.#held.length));
  }

  /** What was still held back. */
  end(): string {
    return this.#rewrite(this.#held);
  }

  #rewrite(text: string): string {
    return text.replace(MARK_OR_TICKS, (mark, list: string | undefined) => {
      if (list === undefined) this.#isInCode = !this.#isInCode;
      if (list === undefined || this.#isInCode) return mark;
      const cited = new Set(list.split(/[,;]/).flatMap((number) => this.passages[Number(number) - 1] ?? []));
      const marks = [...cited].map((passage) => `[${this.#cite(passage)}]`).join('');
      return marks && mark.startsWith(' ') ? ` ${marks}` : marks;
    });
  }

  #cite(passage: Hit): number {
    const number =
      this.#numbers.get(passage) ?? this.citations.push({ number: this.citations.length + 1, ...passage });
    this.#numbers.set(passage, number);
    return number;
  }
}
