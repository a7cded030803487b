import type { StoreSpec } from './spec/store.js';

export type FullText = StoreSpec['fullText'];

export type Language = FullText['language'];

export interface Grams {
  /** Only the starts of words. */
  edge: boolean;
  min: number;
  max: number;
}

/** `spec.store.fullText` with its defaults, for a generation whose text SurrealDB analyses. */
export interface AnalyzerSettings {
  tokenizers: NonNullable<FullText['tokenizers']>;
  /** In SurrealDB's syntax, and without the n-grams, which SurrealDB makes of texts but not of questions. */
  filters: string[];
  grams: Grams | undefined;
}

export function resolveAnalyzer({ language, tokenizers, filters }: FullText): AnalyzerSettings {
  // Stemmers need the accents, so those are folded last.
  const chosen = filters ?? ['lowercase', ...(language === 'none' ? [] : ['snowball']), 'ascii'];
  return {
    // Without blank, a token could span words.
    tokenizers: [...new Set(['blank' as const, ...(tokenizers ?? (['class', 'punct'] as const))])],
    filters: chosen
      .filter((filter) => !parseGrams(filter))
      .map((filter) => (filter === 'snowball' ? `snowball(${language})` : filter)),
    grams: parseGrams(chosen.at(-1) ?? ''),
  };
}

function parseGrams(filter: string): Grams | undefined {
  const match = /^(edge)?ngram\((\d+), ?(\d+)\)$/.exec(filter);
  return match ? { edge: match[1] !== undefined, min: Number(match[2]), max: Number(match[3]) } : undefined;
}

export function* findAnalyzerFaults({ language, filters = [] }: FullText): Generator<string> {
  if (language === 'none' && filters.includes('snowball')) yield 'snowball needs a language';
  if (filters.slice(0, -1).some(parseGrams)) yield 'an n-gram filter must come last, and only once';
  const grams = parseGrams(filters.at(-1) ?? '');
  if (grams && grams.min > grams.max) yield 'the smaller n-gram size comes first';
}
