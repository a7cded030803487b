import type { Hit } from '../response.js';
import type { Citation } from './request.js';

/** Larger numbers, such as years, and 0 are no citations. */
const NUMBER = String.raw`(?:100|[1-9]\d?)`;
/** Numbers and ranges of them, in the brackets that models use. */
const MARK = String.raw` ?[[【] ?\^?(${NUMBER}(?: ?[,;–-] ?${NUMBER}){0,20}) ?[\]】]`;
const TOKEN = new RegExp(`\`+|\n|${MARK}`, 'g');
/** What the next piece may turn into one of those. */
const UNFINISHED = /(`{1,100}| ?[[【] ?\^?[\d,; –-]{0,130}| )$/;

/**
 * Rewrites the citations in an answer as it streams. They are numbered in order of first use, and one of a passage
 * that was not given is taken out. Brackets in code stay.
 */
export class CitationRewriter {
  readonly citations: Citation[] = [];
  readonly #numbers = new Map<Hit, number>();
  #held = '';
  #last = '';
  #code: 'inline' | 'block' | undefined;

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
    const rewritten = text.replace(TOKEN, (token, list: string | undefined, at: number) => {
      if (list === undefined) this.#followCode(token, text[at - 1] ?? this.#last);
      if (list === undefined || this.#code) return token;
      const cited = new Set(list.split(/[,;]/).flatMap((range) => this.#listPassages(range)));
      const marks = [...cited].map((passage) => `[${this.#cite(passage)}]`).join('');
      return marks && token.startsWith(' ') ? ` ${marks}` : marks;
    });
    this.#last = text.at(-1) ?? this.#last;
    return rewritten;
  }

  /** Inline code ends with its line, and a backtick within a word is an apostrophe. */
  #followCode(token: string, before: string): void {
    if (token.length >= 3) this.#code = this.#code === 'block' ? undefined : 'block';
    else if (this.#code === 'inline') this.#code = undefined;
    else if (token !== '\n' && !/[\p{L}\p{N}]/u.test(before)) this.#code ??= 'inline';
  }

  #listPassages(range: string): Hit[] {
    const numbers = range.split(/[–-]/).map(Number);
    return this.passages.slice(Math.min(...numbers) - 1, Math.max(...numbers));
  }

  #cite(passage: Hit): number {
    const number =
      this.#numbers.get(passage) ?? this.citations.push({ number: this.citations.length + 1, ...passage });
    this.#numbers.set(passage, number);
    return number;
  }
}
