import { z } from 'zod';
import { describeIssues } from '../api/issues.js';
import { UserError } from '../common/errors.js';
import type { Value } from '../common/json.js';

export const SEARCH_MODES = ['hybrid', 'vector', 'keyword'] as const;

const requestSchema = z.strictObject({
  query: z.string().max(8192).regex(/\S/, 'must not be empty'),
  mode: z.enum(SEARCH_MODES).default('hybrid'),
  limit: z.int().min(1).max(1000).default(10),
  filter: z.custom<Value>().optional(),
});

export type SearchRequest = z.output<typeof requestSchema>;

export interface Hit {
  id: string;
  /** Present where the source names one. */
  table?: string;
  score: number;
  text: string;
  metadata: Record<string, unknown>;
}

export interface SearchResponse {
  hits: Hit[];
  /** Present when the answer is not all that was asked for. */
  warnings?: string[];
}

/** The request itself is at fault. */
export class InvalidSearch extends UserError {}

/** The request is sound, but a dependency is down. */
export class SearchUnavailable extends UserError {}

export function parseSearchRequest(body: unknown): SearchRequest {
  const result = requestSchema.safeParse(body, { reportInput: true });
  if (result.success) return result.data;
  throw new InvalidSearch(describeIssues(result.error, requestSchema).join('; '));
}
