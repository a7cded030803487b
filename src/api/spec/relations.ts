import { z } from 'zod';
import { columnName } from './fields.js';

/** The most items in one list of a document. */
export const MAX_LIST_ITEMS = 1000;

export const tableName = z.string().min(1).max(512);

const relationName = z
  .string()
  .max(64)
  .regex(/^\p{L}[\p{L}\p{N}_-]*$/u, 'must start with a letter, and hold only letters, digits, "_" and "-"');

const key = z.array(columnName).min(1).max(32).optional();
const join = z.record(columnName, columnName);

const through = z.strictObject({
  table: tableName.describe('The link table.'),
  key: key.describe('The columns that identify a link. By default, id.'),
  join: join.describe("Maps the parent's columns to the link table's."),
});

const relation = z.strictObject({
  table: tableName.describe('The related table, as name, schema.name or its whole topic.'),
  key: key.describe('The columns that identify a related row. By default, id.'),
  from: relationName.optional().describe('The relation that this one starts from. By default, the root.'),
  through: through.optional().describe('A link table that stands between the parent and the related table.'),
  join: join.describe("Maps the columns of the parent, or of the link table, to the related table's."),
  many: z.boolean().optional().describe('Gives a list of rows. Otherwise it gives one row, or null.'),
  columns: z.array(columnName).max(256).describe('The columns that documents get.'),
  where: z
    .record(z.string(), z.unknown())
    .optional()
    .describe('The related rows to take, as a search filter on any of their columns.'),
  orderBy: z
    .array(columnName)
    .max(8)
    .optional()
    .describe('The columns that order a list, with a minus for descending. The key breaks ties.'),
  limit: z.int().min(1).max(MAX_LIST_ITEMS).optional().describe('The most rows in a list.'),
});

export const relationsSchema = z.record(relationName, relation);

export type RelationSpec = z.output<typeof relation>;
