import type { Grams } from '../../api/analyzer.js';
import type { StopWords } from './stop-words.js';
import type { TextAnalyzer } from './text-analyzer.js';

const MAX_TERMS = 100;

export interface Term {
  /** As the index holds it. */
  term: string;
  /** What to look it up by. */
  word: string;
  weight: number;
}

/** A query's first distinct terms. Stop words count only where it has nothing else. */
export async function parseQueryTerms(
  query: string,
  analyzer: TextAnalyzer,
  isStopWord: StopWords,
): Promise<Term[]> {
  // "Don't" is a stop word only as a whole, and the "l" of "l'eau" only as a token.
  const contentWords = query
    .split(/\s+/)
    .filter((word) => !isStopWord(word.replace(/^\p{P}{1,8}|\p{P}{1,8}$/gu, '')))
    .flatMap((word) => analyzer.tokenize(word))
    .filter((word) => !isStopWord(word));
  const [{ words, terms } = { words: [], terms: [] }] = await analyzer.analyzeWords([
    contentWords.length > 0 ? contentWords : analyzer.tokenize(query),
  ]);

  const found = new Map<string, Term>();
  terms.forEach((whole, at) => {
    for (const term of toIndexedTerms(whole, analyzer.settings.grams)) {
      const known = found.get(term);
      if (known) known.weight++;
      else if (found.size < MAX_TERMS)
        found.set(term, { term, word: term === whole ? (words[at] ?? term) : term, weight: 1 });
    }
  });
  return [...found.values()];
}

/** An index of n-grams holds no term longer than the longest of them, and none shorter than the shortest. */
export function toIndexedTerms(term: string, grams: Grams | undefined): string[] {
  const characters = Array.from(term);
  if (characters.length < (grams?.min ?? 1)) return [];
  if (!grams || characters.length <= grams.max) return [term];
  const starts = grams.edge ? 1 : characters.length - grams.max + 1;
  return Array.from({ length: starts }, (_, start) => characters.slice(start, start + grams.max).join(''));
}

/** Whether the index would find a text's term by a query's term. */
export function isTermMatch(textTerm: string, queryTerm: string, grams: Grams | undefined): boolean {
  if (!grams) return textTerm === queryTerm;
  return grams.edge ? textTerm.startsWith(queryTerm) : textTerm.includes(queryTerm);
}
