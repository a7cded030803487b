import { z } from 'zod';
import type { Store } from '../store/client/tables.js';
import { analyze } from '../store/search/keyword-terms.js';
import type { KeywordSearch } from './keyword/keyword-search.js';

export const analysisRequestSchema = z.strictObject({ text: z.string().max(8192) });

export const analysisSchema = z.object({
  tokens: z.array(
    z.object({
      token: z.string(),
      terms: z.array(z.string()).describe('What the index holds for it.'),
      stopWord: z.boolean(),
    }),
  ),
  questionTerms: z.array(z.string()).describe('What the text would be searched by, as a question.'),
});

export type Analysis = z.output<typeof analysisSchema>;

export async function analyzeText(
  store: Store,
  generation: number,
  keywords: KeywordSearch,
  text: string,
): Promise<Analysis> {
  const words = keywords.analyzer.tokenize(text);
  const [terms, queryTerms] = await Promise.all([
    analyze(store, store.tables.analyzer(generation), words),
    keywords.parseQuery(text),
  ]);
  return {
    tokens: words.map((token, at) => ({
      token,
      terms: terms[at] ?? [],
      stopWord: keywords.isStopWord(token),
    })),
    questionTerms: queryTerms.map(({ term }) => term),
  };
}
