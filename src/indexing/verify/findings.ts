import { z } from 'zod';
import { documentFields } from '../../search/response.js';

const finding = z.object({
  type: z.literal('finding'),
  kind: z.enum(['missing', 'stale', 'incomplete', 'orphaned']),
  ...documentFields,
  related: z.literal(true).optional().describe('It is about a row of a related table, and not a document.'),
  detail: z.string().optional().describe('It names columns, and quotes no values.'),
});

const totals = z.object({
  rows: z.int().describe('Read from the table.'),
  relatedRows: z.int().optional().describe('Read from the related tables, if any.'),
  documents: z.int().describe('Read from the index.'),
  leftOut: z.int().optional().describe('Stored rows that the condition keeps out of the index, if any.'),
  missing: z.int(),
  stale: z.int(),
  incomplete: z.int(),
  orphaned: z.int(),
  changing: z.int().describe('Rows that changed during the check, and so were not judged.'),
});

/** One line of a check's answer. The summary comes last. */
export const verifyLineSchema = z.union([
  finding,
  totals.extend({ type: z.literal('progress'), waitingFor: z.string().optional() }),
  totals.extend({
    type: z.literal('summary'),
    uncompared: z
      .array(z.string())
      .describe('Columns whose type cannot be compared, and relations that those decide.'),
    joinsUncompared: z
      .literal(true)
      .optional()
      .describe("The documents' relations were not compared, since an edit of them is under way."),
  }),
]);

export type Finding = z.output<typeof finding>;
type Totals = z.output<typeof totals>;
export type VerifyLine = z.output<typeof verifyLineSchema>;

export const countDrift = ({ missing, stale, incomplete, orphaned }: Totals): number =>
  missing + stale + incomplete + orphaned;

export function createTotals(): Totals {
  return { rows: 0, documents: 0, missing: 0, stale: 0, incomplete: 0, orphaned: 0, changing: 0 };
}
