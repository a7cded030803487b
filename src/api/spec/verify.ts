import { z } from 'zod';

export const verifySchema = z.strictObject({
  everySeconds: z
    .int()
    .min(0)
    .max(31_536_000)
    .default(86_400)
    .describe('How long after the last verify the next one starts, and repairs what it finds. 0 is never.'),
  rowsPerSecond: z
    .int()
    .min(1)
    .max(10_000_000)
    .default(2000)
    .describe('The most rows that a verify reads from the table in a second.'),
});
