import { z } from 'zod';
import { secretKeyRef } from './fields.js';
import { resourcesField } from './pod.js';
import { verifySchema } from './verify.js';

const DEBEZIUM_IMAGE = 'quay.io/debezium/server:3.7.1.Final';

const debezium = z.strictObject({
  image: z.string().min(1).max(512).default(DEBEZIUM_IMAGE).describe("Debezium Server's image."),
  resources: resourcesField({ requests: { cpu: '100m', memory: '512Mi' }, limits: { memory: '1Gi' } }),
  snapshotChunkSize: z
    .int()
    .min(1)
    .max(100_000)
    .default(1024)
    .describe('The rows that a snapshot reads at a time. Lower it for very large rows.'),
});

export const postgresSchema = z.strictObject({
  urlSecretRef: secretKeyRef('url').describe('The Secret that holds the postgresql:// URL of the primary.'),
  caSecretRef: secretKeyRef('ca.crt')
    .optional()
    .describe("The Secret with the PEM of a private authority. The server's certificate is then checked."),
  table: z
    .string()
    // Debezium changes other characters in a topic's name.
    .regex(/^([\w-]{1,63}\.)?[\w-]{1,63}$/, 'must be table or schema.table, in letters, digits, "_" and "-"')
    .describe('The table, as schema.table or in the schema public. Letter case counts.'),
  allowAllTablesPublication: z
    .boolean()
    .optional()
    .describe(
      "Run although the database has a FOR ALL TABLES publication. A subscriber stops unless it has the pipeline's two tables.",
    ),
  debezium: debezium.prefault({}).describe('The Debezium Server that the operator runs.'),
  verify: verifySchema
    .prefault({})
    .describe('How often, and how fast, the index is compared with the table.'),
});

export type PostgresSpec = z.output<typeof postgresSchema>;

export interface TableName {
  schema: string;
  name: string;
}

export function parseTableName(text: string): TableName {
  const [name = '', schema = 'public'] = text.split('.').reverse();
  return { schema, name };
}
