import { z } from 'zod';
import { isObject, type Value, type ValueObject } from '../common/json.js';
import { documentSchema } from '../runtime/export.js';
import { filterSchema } from '../search/request.js';
import { documentFields } from '../search/response.js';

export const LIMITS = {
  searchBytes: 2 ** 20,
  writeBytes: 8 * 2 ** 20,
  messageBytes: 48 * 2 ** 20,
  batch: 1000,
  /** The documents in one reply by id. */
  byIdBytes: 100 * 2 ** 20,
};
const DEFAULT_WAIT_SECONDS = 30;

export const rowSchema = z
  .custom<ValueObject>((value) => isObject(value as Value), "must be an object of the row's columns")
  .meta({ type: 'object', description: "A row's columns." });

const table = z.string().max(255).optional().describe('The source table, where documents have one.');

const wait = z
  .union([z.boolean(), z.int().min(0).max(120)], 'must be true, false or up to 120 seconds')
  .default(false)
  .transform((given) => (given === true ? DEFAULT_WAIT_SECONDS : Number(given)))
  .describe(`Wait until it is searchable: for so many seconds, or with true for ${DEFAULT_WAIT_SECONDS}.`);

export const getParameters = z.strictObject({ table });
export const putParameters = z.strictObject({ table, wait });
export const deleteParameters = z.strictObject({
  table,
  wait,
  version: z.string().optional().describe('The value of spec.source.versionColumn, if that is set.'),
});

export const listParameters = z.strictObject({
  id: z.array(z.string()).max(LIMITS.batch).optional().describe('Only these documents. Repeat it for each.'),
  table,
  filter: filterSchema.optional(),
  after: z.string().optional().describe('The "next" of the page before.'),
  limit: z
    .int()
    .min(1)
    .max(LIMITS.batch)
    .default(100)
    .describe('The most documents in a page. A page of large ones has fewer.'),
});

export const batchSchema = z.strictObject({
  put: z.array(rowSchema).max(LIMITS.batch).default([]).describe('Whole rows, each with its key.'),
  delete: z
    .array(z.union([z.string(), z.int(), rowSchema], 'must be an id, or an object with the key columns'))
    .max(LIMITS.batch)
    .default([])
    .describe('Ids, or rows with their key and version. They are deleted before the puts are made.'),
  table,
  wait,
});

export const pageSchema = z.object({
  documents: z.array(documentSchema).describe('By table and key.'),
  next: z
    .string()
    .optional()
    .describe(
      'Present if there may be more, also where the page is short or was asked for by id. Give it as "after".',
    ),
});

export const writeResultSchema = z.object({
  ...documentFields,
  status: z
    .enum(['queued', 'searchable', 'stale', 'rejected', 'leftOut', 'stored'])
    .describe(
      'Queued is safe, but not yet known to be searchable. Stale lost to a version that is at least as new, or is a patch of a document that is not there. LeftOut is stored, and does not meet spec.document.where. Stored is a related row that is committed.',
    ),
  error: z.string().optional().describe('Why it was rejected.'),
});

export const batchResultSchema = z.object({
  results: z.array(writeResultSchema).describe('The deletes, then the puts.'),
});

export const errorSchema = z.object({ error: z.string() });

export type WriteResult = z.output<typeof writeResultSchema>;
