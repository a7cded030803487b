import { select, selectInput } from './dom.js';
import type { State } from './state.js';

export interface Hit {
  id: string;
  table?: string;
  title?: string;
  url?: string;
  score: number;
  text: string;
  metadata: Record<string, unknown>;
  highlights?: { start: number; end: number }[];
}

export interface FacetCount {
  value: string | number | boolean;
  count: number;
}

export interface SearchResponse {
  hits: Hit[];
  facets?: Record<string, FacetCount[]>;
  counted?: { set: 'all' | 'best' | 'some'; documents: number };
  warnings?: string[];
  corrections?: { typed: string; searched: string }[];
}

const BUSY_RETRIES = 3;

export class Forbidden extends Error {}

/** Tries again while the pod is busy. Rejects with the API's own words. */
export async function callApi(
  path: string,
  options: RequestInit = {},
  retries = BUSY_RETRIES,
): Promise<Response> {
  const response = await fetch(path, {
    ...options,
    headers: { authorization: `Bearer ${selectInput('#token').value.trim()}` },
  });
  if (response.status === 429 && retries > 0) {
    const seconds = Number(response.headers.get('retry-after')) || 1;
    await new Promise((resolve) => setTimeout(resolve, seconds * 1000));
    return callApi(path, options, retries - 1);
  }
  select('#sign-in').hidden = response.status !== 401;
  if (response.ok) return response;
  const { error } = (await response.json()) as { error: string };
  throw response.status === 403 ? new Forbidden(error) : new Error(error);
}

/** Posts the state's question and filter, with more fields. */
export function postQuestion(
  path: string,
  { query, filter, picks }: State,
  fields: object,
  signal: AbortSignal,
): Promise<Response> {
  // The filter goes as typed, so that its numbers stay exact. Alone it must be JSON, or it could add fields.
  if (filter && !isJson(filter)) return Promise.reject(new Error('The filter is not valid JSON.'));
  const tests = [filter || '{}', ...picks.map(([column, value]) => JSON.stringify({ [column]: value }))];
  const whole = tests.length > 1 ? `{"$and":[${tests.join()}]}` : tests.join();
  const request = JSON.stringify({ query: query || undefined, operators: true, ...fields });
  return callApi(path, { method: 'POST', body: `${request.slice(0, -1)},"filter":${whole}}`, signal });
}

function isJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

export async function search(
  state: State,
  fields: object,
  signal: AbortSignal,
): Promise<SearchResponse & { time: string; notice: string }> {
  const response = await postQuestion('v1/search', state, { highlight: true, ...fields }, signal);
  const found = (await response.json()) as SearchResponse;
  const { hits, warnings = [], corrections = [] } = found;
  const corrected = corrections.map(
    ({ typed, searched }) => `Searched for “${searched}” instead of “${typed}”.`,
  );
  return {
    ...found,
    time: `${Number(response.headers.get('server-timing')?.replace(/.*=/, '')).toFixed(0)} ms`,
    notice: [...warnings, ...corrected, ...(hits.length > 0 ? [] : ['No hits.'])].join(' '),
  };
}
