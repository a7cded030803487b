import { z } from 'zod';
import { ROLES } from '../api/spec/generations.js';
import { describeIssues } from '../api/validation-messages.js';
import { UserError } from '../common/errors.js';
import type { Value } from '../common/json.js';
import { allowLongDecimals, listFields, MAX_MATCHES } from './lists/fields.js';

export const SEARCH_MODES = ['hybrid', 'vector', 'keyword'] as const;
export const MAX_LIMIT = 1000;
const FUSIONS = ['rrf', 'minmax', 'zscore'] as const;

export const filterSchema = z.custom<Value>().meta({
  type: 'object',
  description: 'Tests of metadata columns, such as {"price": {"lt": 100}}, joined by and, or and not.',
});

export const searchRequestSchema = z.strictObject({
  query: z
    .string()
    .max(8192)
    .regex(/\S/, 'must not be empty')
    .optional()
    .describe('The question. Without one, and with no vector or like, all that pass the filter match.'),
  mode: z.enum(SEARCH_MODES).default('hybrid').describe('How to match.'),
  limit: z.int().min(1).max(MAX_LIMIT).default(10).describe('The most hits.'),
  filter: filterSchema.optional(),
  ...listFields,
  operators: z
    .boolean()
    .default(false)
    .describe('Whether quotes demand a phrase, and a leading minus excludes.'),
  typos: z.boolean().default(true).describe('Whether a word that no chunk has is tried with typing errors.'),
  fusion: z
    .enum(FUSIONS)
    .default('rrf')
    .describe('How hybrid joins its two rankings: by rank, or by normalised score.'),
  rrfK: z.int().min(0).max(10_000).default(60).describe("RRF's k. A small one favours the first ranks."),
  vectorWeight: allowLongDecimals(z.number().min(0).max(1))
    .default(0.5)
    .describe("The vector ranking's share in hybrid."),
  feedback: z
    .boolean()
    .default(true)
    .describe('Whether hybrid ranks again with what its first hits have in common.'),
  vector: z
    .array(allowLongDecimals(z.number()))
    .min(1)
    .max(16_384)
    .optional()
    .describe("The question's vector, if the caller has it."),
  ef: z
    .int()
    .min(1)
    .max(10_000)
    .default(100)
    .describe('The least number of candidates that the HNSW search keeps.'),
  exact: z
    .boolean()
    .default(false)
    .describe('Compare every vector and score every keyword match, for up to a minute.'),
  minScore: allowLongDecimals(z.number()).optional().describe('Leave out the hits that score less.'),
  chunks: z.enum(['best', 'all']).default('best').describe('One hit per document, or one per chunk.'),
  highlight: z.boolean().default(false).describe("Say where each hit's text has the question's words."),
  columns: z.boolean().default(false).describe("Add all of each hit's stored columns."),
  generation: z
    .union([z.enum(ROLES), z.int().min(1)], 'must be serving, next, previous or a number')
    .optional()
    .describe('The generation to ask, by role or number. By default the one that serves.'),
});

export type SearchRequest = z.output<typeof searchRequestSchema>;

/** The request itself is at fault. */
export class InvalidRequest extends UserError {}

/** The request is valid, but a dependency is down. */
export class Unavailable extends UserError {}

/** Throws InvalidRequest, which names every fault. */
export function parseRequest<Schema extends z.ZodType>(schema: Schema, body: unknown): z.output<Schema> {
  const result = schema.safeParse(body, { reportInput: true });
  if (result.success) return result.data;
  throw new InvalidRequest(describeIssues(result.error, schema).slice(0, 10).join('; '));
}

export function parseSearchRequest(body: unknown): SearchRequest {
  return parseRequest(searchRequestSchema, body);
}

/** Whether its work can be many times that of a usual question. */
export function isCostly({ exact, offset, limit, ef, query = '' }: SearchRequest): boolean {
  return exact || offset + limit > 100 || ef > 1000 || query.length > 2000;
}

export function hasQuestion({ query, vector, like }: SearchRequest): boolean {
  return (query ?? vector ?? like) !== undefined;
}

export function getMaxMatches({ exact }: SearchRequest): number {
  return MAX_MATCHES[exact ? 'exact' : 'usual'];
}
