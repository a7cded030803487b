import { z } from 'zod';
import { analyze } from '../store/keywords.js';
import type { Store } from '../store/tables.js';
import type { Keywords } from './keyword/keywords.js';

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

export async function analysisOf(
  store: Store,
  generation: number,
  keywords: Keywords,
  text: string,
): Promise<Analysis> {
  const words = keywords.lexicon.wordsOf(text);
  const [terms, question] = await Promise.all([
    analyze(store, store.tables.analyzer(generation), words),
    keywords.termsOf(text),
  ]);
  return {
    tokens: words.map((token, at) => ({
      token,
      terms: terms[at] ?? [],
      stopWord: keywords.isStopWord(token),
    })),
    questionTerms: question.map(({ term }) => term),
  };
}
