import { z } from 'zod';
import { messageOf, redact, shorten } from '../common/errors.js';
import { type Answer, ProviderError } from './provider.js';

export interface HostedOptions {
  model: string;
  dimensions?: number;
  baseUrl?: string;
  apiKey?: string;
}

const TOO_BIG_CODE = /"code"\s*:\s*"(3210|max_tokens_per_request)"/;

/** One request, to Mistral and OpenAI-compatible servers alike. Throws ProviderError. */
export async function postEmbeddings(
  url: URL,
  apiKey: string | undefined,
  request: string,
  signal: AbortSignal,
): Promise<Answer> {
  const headers = {
    'content-type': 'application/json',
    accept: 'application/json',
    ...(apiKey && { authorization: `Bearer ${apiKey.replace(/^bearer /i, '')}` }),
  };
  let response: Response;
  let body: string;
  try {
    response = await fetch(url, { method: 'POST', headers, body: request, signal });
    body = await response.text();
  } catch (error) {
    throw unreachable(error, apiKey);
  }
  if (!response.ok) throw statusError(response.status, response.headers, body, apiKey);
  return readAnswer(body);
}

export function statusError(status: number, headers: Headers, body: string, apiKey?: string): ProviderError {
  const said = `the embedding provider answered ${status}`;
  const detail = shorten(redact(errorText(body), apiKey), 300);
  if (status === 401 || status === 403) {
    return new ProviderError(
      'misconfigured',
      `${said}: the API key is ${apiKey ? 'wrong or lacks access' : 'missing'}`,
    );
  }
  if (status === 402) return new ProviderError('misconfigured', `${said}: the account needs payment`);
  if (status === 429)
    return new ProviderError('busy', `${said}: rate limit or capacity`, detail, retryAfter(headers));
  if (status >= 500 || status === 408) return new ProviderError('failed', said, detail, retryAfter(headers));
  if (status === 413 || TOO_BIG_CODE.test(body)) return new ProviderError('too-big', said, detail);
  if (status === 400 || status === 422) return new ProviderError('refused', said, detail);
  return new ProviderError('misconfigured', `${said}: check spec.embedding.baseUrl and spec.embedding.model`);
}

export function unreachable(error: unknown, apiKey?: string): ProviderError {
  return new ProviderError(
    'unreachable',
    `cannot reach the embedding provider: ${redact(messageOf(error), apiKey)}`,
  );
}

export function notEmbeddings(): ProviderError {
  return new ProviderError('failed', "the embedding provider's answer is not a list of embeddings");
}

function errorText(body: string): string {
  return /"(?:message|detail|error)"\s*:\s*"((?:[^"\\]|\\.)*)"/.exec(body)?.[1] ?? body;
}

function retryAfter(headers: Headers): number | undefined {
  const value = headers.get('retry-after');
  if (!value) return undefined;
  const ms = Number.isNaN(Number(value)) ? Date.parse(value) - Date.now() : Number(value) * 1000;
  return Number.isFinite(ms) ? Math.max(0, ms) : undefined;
}

// The numbers themselves are left to `checkVector`, which is much quicker at it.
const answerSchema = z.object({
  data: z.array(z.object({ index: z.int().optional(), embedding: z.unknown() })),
  usage: z.object({ total_tokens: z.number().optional() }).nullish(),
});

function readAnswer(body: string): Answer {
  try {
    const { data, usage } = answerSchema.parse(JSON.parse(body));
    return { vectors: inTextOrder(data), tokens: usage?.total_tokens ?? 0 };
  } catch {
    throw notEmbeddings();
  }
}

/** Puts vectors in the order of their texts, since a server may answer in any. */
export function inTextOrder(data: { index?: number; embedding?: unknown }[]): unknown[] {
  const sorted = data
    .map((item, at) => ({ ...item, index: item.index ?? at }))
    .sort((a, b) => a.index - b.index);
  if (sorted.some((item, at) => item.index !== at)) throw notEmbeddings();
  return sorted.map((item) => item.embedding);
}

/**
 * Asks for `dimensions` until the model says that it has no such parameter. A model of one size refuses
 * even its own, and the Embedder checks the size either way.
 */
export function askingForDimensions(
  dimensions: number | undefined,
  send: (texts: string[], dimensions: number | undefined, signal: AbortSignal) => Promise<Answer>,
): (texts: string[], signal: AbortSignal) => Promise<Answer> {
  let asked = dimensions;
  let accepted = false;
  return async (texts, signal) => {
    const sent = asked;
    try {
      const answer = await send(texts, sent, signal);
      accepted = true;
      return answer;
    } catch (error) {
      const refused = error instanceof ProviderError && error.failure === 'refused';
      if (!refused || sent === undefined || (accepted && asked !== undefined)) throw error;
      const answer = await send(texts, undefined, signal);
      asked = undefined;
      return answer;
    }
  };
}
