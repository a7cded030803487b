import { z } from 'zod';

export const generationsSchema = z.strictObject({
  promotion: z
    .enum(['Automatic', 'Manual'])
    .default('Automatic')
    .describe('Whether search switches to a new generation by itself, or waits for ragctl promote.'),
  keepPreviousSeconds: z
    .int()
    .min(0)
    .max(31_536_000)
    .default(3600)
    .describe('How long the generation that served before is kept current, so that a revert is instant.'),
});

export type GenerationPolicy = z.output<typeof generationsSchema>;

/** The generations that writes keep current: the one that answers, its successor, and its predecessor. */
export const ROLES = ['serving', 'next', 'previous'] as const;
export type Role = (typeof ROLES)[number];
