import type { Grams } from '../../api/analyzer.js';

/** An index of n-grams holds no term longer than the longest of them, and none shorter than the shortest. */
export function toIndexedTerms(term: string, grams: Grams | undefined): string[] {
  if (!grams) return term === '' ? [] : [term];
  const characters = Array.from(term);
  if (characters.length < grams.min) return [];
  if (characters.length <= grams.max) return [term];
  const starts = grams.edge ? 1 : characters.length - grams.max + 1;
  return Array.from({ length: starts }, (_, start) => characters.slice(start, start + grams.max).join(''));
}

/** Whether the index would find a text's term by a query's term. */
export function isTermMatch(textTerm: string, queryTerm: string, grams: Grams | undefined): boolean {
  if (!grams) return textTerm === queryTerm;
  return grams.edge ? textTerm.startsWith(queryTerm) : textTerm.includes(queryTerm);
}
