import { z } from 'zod';

export const searchSchema = z.strictObject({
  keywordBudget: z
    .int()
    .min(10)
    .max(100_000)
    .default(1000)
    .describe(
      'The most chunks that one question scores by keyword. Up to so many matches, the ranking is exact.',
    ),
  exactScanLimit: z
    .int()
    .min(1)
    .max(100_000)
    .default(1000)
    .describe(
      'A filter that passes up to so many chunks has them all compared, instead of searching the indexes.',
    ),
  stopWords: z
    .array(z.string().min(1).max(64))
    .max(2000)
    .optional()
    .describe(
      'Words that a question is searched without. By default, those of spec.store.fullText.language.',
    ),
});

export type SearchSpec = z.output<typeof searchSchema>;
