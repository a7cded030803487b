import { z } from 'zod';

export const DEFAULT_CACHE_MEGABYTES = 128;

export const searchSchema = z.strictObject({
  keywordBudget: z
    .int()
    .min(10)
    .max(100_000)
    .default(1000)
    .describe(
      'The most chunks that a keyword search scores. Up to so many matches, the ranking is exact. Hybrid takes a quarter.',
    ),
  exactScanLimit: z
    .int()
    .min(1)
    .max(100_000)
    .default(1000)
    .describe(
      'A filter that passes up to so many chunks has them all compared, instead of searching the indexes.',
    ),
  cacheMegabytes: z
    .int()
    .min(1)
    .max(65_536)
    // A default would be written into the pods' manifest, where a pod of an earlier release refuses it.
    .optional()
    .describe(
      "The most that a pod keeps of chunks' terms and vectors, and of what filters pass. By default 128.",
    ),
  synonyms: z
    .array(z.array(z.string().max(100).regex(/\S/, 'must not be empty')).min(2).max(32))
    .max(5000)
    .optional()
    .describe(
      'Groups of words or phrases. A question with one of a group also finds the others, by keyword.',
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
