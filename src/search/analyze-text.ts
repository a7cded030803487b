import { z } from 'zod';
import type { Store } from '../store/client/tables.js';
import { analyze } from '../store/search/keyword-terms.js';
import type { AnalyzedText } from './analysis/analyzer.js';
import { listTerms } from './keyword/count-query.js';
import type { KeywordSearch } from './keyword/keyword-search.js';
import { parseQuestion } from './query/operators.js';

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
  { analyzer, builder, isStopWord }: KeywordSearch,
  text: string,
): Promise<Analysis> {
  const [{ words, spans }] = (await analyzer.analyze([text])) as [AnalyzedText];
  const tokens = words.map(({ start, end }) => text.slice(start, end));
  const terms = analyzer.standard
    ? words.map((word, at) => [
        ...word.terms,
        ...(word.affixed ? [word.affixed.term] : []),
        ...spans.filter(({ first }) => first === at).map(({ term }) => term),
      ])
    : await analyze(store, store.tables.analyzer(generation), tokens);
  const { clauses, words: asked } = await builder.build(parseQuestion(text, false));
  // Stop words count only within the question as a phrase, which has no term of its own.
  const scored = clauses
    .filter(({ weight }) => weight > 0)
    .flatMap((clause) =>
      clause.alternatives.filter(
        ({ steps }) => steps.length === 1 || asked.some((word) => word.clause === clause),
      ),
    );
  return {
    tokens: tokens.map((token, at) => ({ token, terms: terms[at] ?? [], stopWord: isStopWord(token) })),
    questionTerms: listTerms(scored, analyzer.grams),
  };
}
