import type { AnalyzedText, Span } from '../analysis/analyzer.js';
import { detach } from '../analysis/normalize.js';
import type { StopWords } from '../analysis/stop-words.js';

/** A text's terms in order, one number for each: the term's id, how many further words it covers, and four flags. */
export type PackedTerms = Int32Array;

export const ID_MASK = 2 ** 22 - 1;
export const SPAN_SHIFT = 22;
export const SPAN_MASK = 63;
/** It belongs to the word after that of the term before it. */
export const NEXT_WORD = 1 << 28;
export const AFTER_BREAK = 1 << 29;
export const IN_CODE = 1 << 30;
/** The first term of a word that is no stop word. */
export const CONTENT_WORD = 1 << 31;

/** What a term costs in the map and the list, besides its characters. */
const TERM_BYTES = 72;

/** Gives each term a number. */
export class TermDictionary {
  readonly terms: string[] = [];
  readonly ids = new Map<string, number>();
  bytes = 0;

  add(term: string): number {
    const known = this.ids.get(term);
    if (known !== undefined) return known;
    const copy = detach(term);
    this.ids.set(copy, this.terms.length);
    this.bytes += TERM_BYTES + 2 * term.length;
    return this.terms.push(copy) - 1;
  }
}

export function packTerms(
  { words, spans, titles }: AnalyzedText,
  dictionary: TermDictionary,
  isStopWord: StopWords,
): PackedTerms {
  const spansByWord = new Map<number, Span[]>();
  for (const span of spans) spansByWord.set(span.first, [...(spansByWord.get(span.first) ?? []), span]);

  const packed = titles.map((title) => dictionary.add(title));
  words.forEach(({ terms, text, afterBreak, inCode, affixed }, at) => {
    let flags =
      (at > 0 ? NEXT_WORD : 0) | (afterBreak ? AFTER_BREAK : 0) | (isStopWord(text) ? 0 : CONTENT_WORD);
    for (const term of terms) {
      packed.push(dictionary.add(term) | flags | (inCode ? IN_CODE : 0));
      flags = 0;
    }
    if (affixed) packed.push(dictionary.add(affixed.term));
    for (const { term, count } of spansByWord.get(at) ?? [])
      packed.push(dictionary.add(term) | (Math.min(count - 1, SPAN_MASK) << SPAN_SHIFT));
  });
  return Int32Array.from(packed);
}

export function countWords(terms: PackedTerms): number {
  return terms.reduce((count, entry) => count + (entry & NEXT_WORD ? 1 : 0), Math.min(terms.length, 1));
}
