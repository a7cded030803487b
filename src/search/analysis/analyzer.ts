import type { Grams } from '../../api/analyzer.js';

/** A stretch of a text, in UTF-16 code units. */
export interface Extent {
  start: number;
  end: number;
}

/** A run of letters or of digits. In a script without spaces it is one character. */
export interface Word extends Extent {
  /** Normalised, with its accents. */
  text: string;
  /** What it is found by. The last is the same with and without accents. */
  terms: readonly string[];
  kind: 'letters' | 'digits' | 'unspaced';
  /** A sentence or a paragraph ends before it. */
  afterBreak: boolean;
  /** It is a part of a code, such as the 40 of RX-40. */
  inCode: boolean;
  /** It follows the point of a decimal, such as the 5 of 3.5mm. */
  isFraction?: boolean;
  /** The word with the symbols that belong to it, as in C++ or .NET. */
  affixed?: Extent & { term: string };
}

/** Some words in a row, by their places in the text. */
export interface WordRange {
  first: number;
  count: number;
}

/** A term that stands for several words, such as `wifi` for Wi-Fi. */
export interface Span extends WordRange {
  term: string;
}

/** Words with no space between them. */
export interface Compound extends WordRange {
  /** Whether it names one thing, as RX-40 does and well-known does not. */
  isCode: boolean;
}

export interface AnalyzedText {
  words: Word[];
  compounds: Compound[];
  spans: Span[];
  /** Terms that stand for whole lines. */
  titles: string[];
}

/** Turns texts into the terms of one generation's full-text index. */
export interface Analyzer {
  /** Whether it makes spans and titles, and terms of words in any normal form. */
  readonly standard: boolean;
  /** Set if the index holds n-grams of the terms. */
  readonly grams?: Grams;
  analyze(texts: string[]): Promise<AnalyzedText[]>;
  /** The last term of each word. */
  toTerms(words: string[]): Promise<string[]>;
  /** The terms of a question's word, with those of its likely other spellings. */
  expand(word: Word): string[];
  /** What to ask the index for, to find a term. */
  toLookup(term: string): string;
}

export function sliceWords(words: Word[], { first, count }: WordRange): Word[] {
  return words.slice(first, first + count);
}

/** Whether a sentence or a paragraph ends between two words. None does in "3.5", "Dr. Who" or a wrapped line. */
export function isBreak(text: string, before: Extent, start: number): boolean {
  if (start - before.end < 2 && !/[\n。！？|]/.test(text[before.end] ?? '')) return false;
  const gap = text.slice(before.end, start);
  if (/\n[ \t]{0,80}\n|[。！？|]|[!?]\S{0,2}\s|\s\.\s/.test(gap)) return true;
  if (/\p{Ll}/u.test(text[start] ?? '')) return false;
  if (gap.includes('\n')) return !/[\p{sc=Han}\p{sc=Thai}\p{sc=Hiragana}]/u.test(text[start] ?? '');
  return /\.\S{0,2}\s/.test(gap) && !/^\p{Lu}\p{Ll}{0,2}$/u.test(text.slice(before.start, before.end));
}
