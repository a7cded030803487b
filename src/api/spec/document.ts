import { z } from 'zod';
import { columnName } from './fields.js';
import { relationsSchema, tableName } from './relations.js';

const columnType = z.enum([
  'string',
  'text',
  'integer',
  'decimal',
  'number',
  'float',
  'boolean',
  'date',
  'timestamp',
  'timestamptz',
  'timestampSeconds',
  'timestampMillis',
  'timestampMicros',
  'json',
]);

const markupFormat = z.enum(['html', 'markdown', 'richText']);

const label = z.string().min(1).max(2048).optional();

export const documentSchema = z.strictObject({
  table: tableName
    .optional()
    .describe(
      'The table whose rows are the documents, as name, schema.name or its whole topic. source.postgres.table implies it.',
    ),
  key: z
    .array(columnName)
    .min(1)
    .max(32)
    .default(['id'])
    .describe(
      'The column or columns that identify a row. It can change only while the index has no document.',
    ),
  where: z
    .record(z.string(), z.unknown())
    .optional()
    .describe(
      'The rows to index, as a search filter on any column or path. Other rows are stored, but neither embedded nor shown.',
    ),
  relations: relationsSchema
    .optional()
    .describe('Rows of other tables that each document gets, by the name under which it has them.'),
  template: z
    .string()
    .min(1)
    .max(16_384)
    .optional()
    .describe('The text to index, with {{column}} references. By default, every text column but the key.'),
  formats: z
    .record(columnName, markupFormat)
    .optional()
    .describe(
      'The columns, or paths into them, that hold markup. richText is the JSON of ProseMirror, Lexical, Slate or Quill.',
    ),
  metadata: z
    .array(columnName)
    .max(256)
    .default([])
    .describe('Columns, or dotted paths into them, that are returned with hits and can be filtered on.'),
  title: label.describe("A template for the document's title, which is returned with hits."),
  url: label.describe("A template for the document's address, which is returned with hits."),
  types: z
    .record(columnName, columnType)
    .default({})
    .describe('Column types for input with no schema, such as CSV. Text stays text unless it is named here.'),
  exclude: z
    .array(columnName)
    .max(256)
    .default([])
    .describe(
      'Columns that are never stored, embedded or logged, in any letter case. A dead letter keeps its bytes.',
    ),
});

export const chunkingSchema = z.strictObject({
  maxTokens: z
    .int()
    .min(8)
    .max(32_768)
    .default(400)
    .describe(
      "The most tokens in a chunk, overlap included. The model's own limit applies where it is lower.",
    ),
  overlapTokens: z
    .int()
    .min(0)
    .optional()
    .describe(
      'The most tokens of whole sentences that a chunk repeats from the last. By default, a tenth of maxTokens.',
    ),
});

export type ColumnType = z.output<typeof columnType>;
export type MarkupFormat = z.output<typeof markupFormat>;
export type DocumentSpec = z.output<typeof documentSchema>;
