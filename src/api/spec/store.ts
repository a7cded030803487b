import { z } from 'zod';
import { address, objectName, secretKeyRef } from './fields.js';

const scopeName = z.string().regex(/^[A-Za-z0-9_-]{1,128}$/, 'must be letters, digits, "_" and "-"');

const surrealdb = z.strictObject({
  url: address('ws', 'wss').optional().describe("The server's WebSocket address."),
  credentialsSecretRef: z
    .strictObject({ name: objectName.describe("A Secret in the pipeline's namespace.") })
    .optional()
    .describe('The Secret with the keys username and password.'),
  caSecretRef: secretKeyRef('ca.crt')
    .optional()
    .describe('The Secret with the PEM of a private authority, for wss.'),
  authLevel: z
    .enum(['root', 'namespace', 'database'])
    .default('root')
    .describe('Where that user is defined.'),
  namespace: scopeName.default('rag').describe('The SurrealDB namespace.'),
  database: scopeName.default('rag').describe('The SurrealDB database.'),
  tablePrefix: z
    .string()
    .regex(/^[a-z][a-z0-9_]{0,127}$/, 'must be a lower-case letter, then lower-case letters, digits and "_"')
    .optional()
    .describe("Starts the name of every table. By default rag_ and the pipeline's name."),
});

const vectorIndex = z.strictObject({
  distance: z
    .enum(['cosine', 'euclidean', 'manhattan'])
    .default('cosine')
    .describe('How vectors are compared.'),
  m: z.int().min(2).max(127).default(12).describe('Links per node in the HNSW graph.'),
  efConstruction: z
    .int()
    .min(1)
    .max(4096)
    .default(150)
    .describe('Candidates considered when a vector is inserted.'),
});

const fullText = z.strictObject({
  language: z
    .enum([
      'none',
      'arabic',
      'danish',
      'dutch',
      'english',
      'french',
      'german',
      'greek',
      'hungarian',
      'italian',
      'norwegian',
      'portuguese',
      'romanian',
      'russian',
      'spanish',
      'swedish',
      'tamil',
      'turkish',
    ])
    .default('english')
    .describe('The language of the stemmer and of the stop words, or none.'),
  tokenizers: z
    .array(z.enum(['blank', 'class', 'punct', 'camel']))
    .min(1)
    .max(4)
    .optional()
    .describe(
      "Where text is cut: at spaces, between letters and digits, at punctuation, in camelCase. This or filters replaces the standard analysis by SurrealDB's. With filters alone, the first three.",
    ),
  filters: z
    .array(
      z
        .string()
        .max(32)
        .regex(
          /^(lowercase|uppercase|ascii|snowball|(edge)?ngram\([1-9]\d?, ?[1-9]\d?\))$/,
          'must be lowercase, uppercase, ascii, snowball, ngram(MIN,MAX) or edgengram(MIN,MAX)',
        ),
    )
    .max(8)
    .optional()
    .describe(
      'What is done to each token, in order: lowercase, uppercase, snowball, ascii, and last ngram(MIN,MAX) or edgengram(MIN,MAX). With tokenizers alone: lowercase, snowball, ascii.',
    ),
});

export const storeSchema = z.strictObject({
  surrealdb: surrealdb.prefault({}).describe('The database that holds the index.'),
  vectorIndex: vectorIndex.prefault({}).describe('The HNSW index.'),
  fullText: fullText.prefault({}).describe('The BM25 index.'),
  tombstoneSeconds: z
    .int()
    .min(1)
    .max(315_360_000)
    .default(604_800)
    .describe(
      'How long a delete is remembered by its key. Keep it above the longest that an event can be late.',
    ),
});

export type StoreSpec = z.output<typeof storeSchema>;
